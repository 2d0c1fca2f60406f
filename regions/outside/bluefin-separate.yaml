format: 1
extends: ../../models/atlantic-bluefin.yaml
title: Atlantic bluefin tuna, with each stock on its own side
description: >-
  No fish crosses the ocean. Fish that are scored as the other stock are all misassigned.
