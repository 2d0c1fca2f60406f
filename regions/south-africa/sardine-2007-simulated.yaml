format: 1
extends: ../../models/south-african-sardine-2007.yaml
title: South African sardine, the 2007 base case, on simulated data
description: One stock, fitted to a November survey and a recruit survey. Only the catch is real.
data: [../../data/south-africa/simulated/sardine-2007-simulated, ../../data/south-africa/observed]
