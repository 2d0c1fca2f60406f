# The data of iberia.cpp, from the bundled tables and the two beside this file. Indices start at 0.

template_data <- function(tables, here) {
  read <- function(name, folder = tables) read.csv(file.path(folder, paste0(name, ".csv")))
  years <- 1978:2003
  areas <- read("areas", here)
  plus_age <- read("plus_group")$plus_age

  year_index <- function(table) table$year - years[1]
  area_index <- function(names) match(names, areas$area) - 1
  step_index <- function(table) ifelse(table$survey == "portugal-autumn", 3, 1)
  first_age <- function(labels) as.integer(sub("+", "", labels, fixed = TRUE))
  # Every pool of areas is a run of neighbours.
  area_range <- function(table) t(sapply(strsplit(table$area, ";"), \(x) range(area_index(x))))
  wide <- function(table) as.matrix(table[match(years, table$year), -1])
  long <- function(table) cbind(0, tapply(table[[3]], list(table$year, first_age(table$age)), sum))
  at_ages <- function(values, ages = 0:12) values[, pmin(ages, 6) + 1]
  counts <- function(share, sample) 10 * share / ave(share, sample, FUN = sum)
  closes <- function(sample) !duplicated(sample, fromLast = TRUE)
  multinomial <- function(count, size) sum(count) / size * lgamma(size + 1) - sum(lgamma(count + 1))
  lognormal <- function(observed, sd) -sum(log(observed * sd * sqrt(2 * pi)))

  weight <- long(read("stock_weight"))
  catch <- read("catch_by_quarter")
  catch_count <- 50 * proportions(wide(read("catch_numbers_at_age")), 1)
  catch_total <- read("catch_total")$numbers

  edges <- read("movement", here)
  edges$group <- 3 * (edges$step - 1) + first_age(edges$ages)
  edges <- edges[order(edges$group), ]

  egg <- read("depm_ssb")
  regions <- read("depm_split")
  region_sample <- paste(regions$survey, regions$year)
  region_count <- counts(regions$proportion, region_sample)
  cells <- read("acoustic_age")
  cell_sample <- paste(cells$survey, cells$year, cells$area)
  cell_count <- counts(cells$proportion, cell_sample)
  cell_age <- first_age(cells$age)
  cell_last_age <- ifelse(endsWith(cells$age, "+"), plus_age[year_index(cells) + 1], cell_age)
  acoustic <- na.omit(read("acoustic_biomass"))

  prior_sd <- c(rep(0.453, length(years)), 0.5, 0.5, 0.4, 0.4, 0.4, 10, 2)
  mass_above_zero <- pnorm(0, c(1, 1, 2, 1), c(0.5, 0.5, 10, 2), lower.tail = FALSE)

  list(
    plus_age = plus_age,
    weight = at_ages(weight),
    autumn_weight = at_ages(weight, 1:13)[pmin(seq_along(years) + 1, length(years)), ],
    mature_weight = at_ages(weight * long(read("maturity"))),
    catch_weight = at_ages(wide(read("catch_weight_at_age"))),
    catch_biomass = catch$catch[order(catch$year, catch$step, area_index(catch$area))],
    spawning_step = areas$spawning_step - 1,
    split = as.matrix(areas[c("start", "normal_recruits", "good_recruits")]),
    first_edge = sapply(0:12, \(group) sum(edges$group < group)),
    edge = cbind(area_index(edges$from), area_index(edges$to)),
    edge_share = cbind(edges$normal, edges$good),
    catch_count = catch_count,
    log_catch_total = log(catch_total),
    egg = cbind(year_index(egg), area_range(egg)),
    egg_value = cbind(log(egg$spawning_biomass), egg$sd),
    region = cbind(year_index(regions), area_range(regions), closes(region_sample)),
    region_count = region_count,
    cell = cbind(
      year_index(cells), step_index(cells), area_index(cells$area), cell_age, cell_last_age,
      cells$year > 1993, closes(cell_sample)
    ),
    cell_count = cell_count,
    acoustic = cbind(
      year_index(acoustic), step_index(acoustic), area_index(acoustic$area),
      acoustic$survey == "spain-spring"
    ),
    log_acoustic = log(acoustic$biomass),
    constant = c(
      multinomial(catch_count, 50),
      lognormal(catch_total, sqrt(0.5)),
      lognormal(egg$spawning_biomass, egg$sd),
      multinomial(region_count, 10),
      multinomial(cell_count, 10),
      lognormal(acoustic$biomass, 0.5),
      -log(40000) - sum(log(prior_sd * sqrt(2 * pi))) - sum(log(mass_above_zero))
    )
  )
}
