format: 1
extends: two-stock.yaml
title: Two stocks of Iberian sardine, with immigration into the Cantabrian Sea
description: >-
  The Cantabrian stock gains fish from the Bay of Biscay each winter, or loses them to it. The paper
  proposes this in its discussion and does not run it. The priors are those of its one-stock test.

parameters:
  exchange_at_age_1: {prior: "normal(0.1, 0.453)"}
  exchange_of_adults: {prior: "normal(-0.05, 0.453)"}

exchange:
  - {value: 1}
  - {areas: 8c-east, steps: 1, ages: 1, value: exp(exchange_at_age_1)}
  - {areas: 8c-east, steps: 1, ages: 2+, value: exp(exchange_of_adults)}
