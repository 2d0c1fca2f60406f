"""`python -m spatial_stock`."""

from spatial_stock.cli import main

raise SystemExit(main())
