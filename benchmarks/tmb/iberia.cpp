// The Iberian one-stock model as a TMB template: minus the fully normalised log posterior.
//
// It is written for speed. Only edges that carry fish and ages that exist are visited, only what
// is observed is predicted, and whatever depends on no parameter comes ready from data.R. There is
// no cap on the harvest, so it holds only where no pulse takes more than 0.85 of an age.
#include <TMB.hpp>
#include <array>

const int YEARS = 26, STEPS = 4, AREAS = 6, AGES = 13;
const int POOLED = 6;        // the plus group of the equilibrium and of the catch at age
const int RECRUIT_STEP = 2;  // indices start at 0
const int NEWTON_STEPS = 6;
const double SURVIVAL = std::exp(-0.33 / STEPS), GOOD_CLASS = 0.2, EQUILIBRIUM_CATCH = 142.0;

template <class Type>
vector<Type> logistic(Type a50, Type slope) {
  vector<Type> selected(AGES);
  for (int a = 0; a < AGES; a++) selected(a) = Type(1) / (Type(1) + exp(slope * (a50 - Type(a))));
  return selected;
}

// A fixed-size array that starts at zero, which an AD type does not do by itself.
template <class Type, int SIZE>
struct Zeros : std::array<Type, SIZE> {
  Zeros() { this->fill(Type(0)); }
};

template <class Type>
Type squared(Type x) { return x * x; }

// Solve in place, without pivoting: a tape cannot branch, and the diagonal dominates.
template <class Type>
void solve(Zeros<Type, STEPS>* jacobian, Zeros<Type, STEPS>& right) {
  for (int k = 0; k < STEPS; k++)
    for (int i = k + 1; i < STEPS; i++) {
      Type factor = jacobian[i][k] / jacobian[k][k];
      for (int j = k + 1; j < STEPS; j++) jacobian[i][j] -= factor * jacobian[k][j];
      right[i] -= factor * right[k];
    }
  for (int i = STEPS - 1; i >= 0; i--) {
    for (int j = i + 1; j < STEPS; j++) right[i] -= jacobian[i][j] * right[j];
    right[i] /= jacobian[i][i];
  }
}

// Step-1 numbers of the fished equilibrium. Newton's method on the four harvest rates starts from
// no fishing, and so finds the larger stock.
template <class Type>
vector<Type> equilibrium(Type recruits, const vector<Type>& selected, const matrix<Type>& weight) {
  vector<Type> start(POOLED + 1);
  start(0) = 0;
  Zeros<Type, STEPS> harvest;
  for (int iteration = 0;; iteration++) {
    Zeros<Type, STEPS> vulnerable, slope[STEPS], change;
    Zeros<Type, STEPS> log_slope;  // d log n / d harvest
    Type n = recruits;
    for (int a = 0; a <= POOLED; a++) {
      int first = a == 0 ? RECRUIT_STEP : 0;
      Type kept[STEPS], log_kept_slope[STEPS];
      for (int q = first; q < STEPS; q++) {
        Type left = Type(1) - selected(a) * harvest[q];
        kept[q] = left * SURVIVAL;
        log_kept_slope[q] = -selected(a) / left;
      }
      if (a == POOLED) {
        Type annual = kept[0] * kept[1] * kept[2] * kept[3], odds = annual / (Type(1) - annual);
        n *= Type(1) + odds;
        for (int k = 0; k < STEPS; k++) log_slope[k] += odds * log_kept_slope[k];
      }
      if (a > 0) start(a) = n;
      for (int q = first; q < STEPS; q++) {
        Type biomass = n * selected(a) * weight(0, a);
        vulnerable[q] += biomass;
        for (int k = 0; k < STEPS; k++) slope[q][k] += biomass * log_slope[k];
        n *= kept[q];
        log_slope[q] += log_kept_slope[q];
      }
    }
    if (iteration == NEWTON_STEPS) return start;
    for (int q = 0; q < STEPS; q++) {
      change[q] = EQUILIBRIUM_CATCH / STEPS - harvest[q] * vulnerable[q];
      for (int k = 0; k < STEPS; k++) slope[q][k] *= harvest[q];
      slope[q][q] += vulnerable[q];
    }
    solve(slope, change);
    for (int q = 0; q < STEPS; q++) harvest[q] += change[q];
  }
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_INTEGER(reporting);
  DATA_IVECTOR(plus_age);
  DATA_MATRIX(weight);         // these four by year and age
  DATA_MATRIX(autumn_weight);
  DATA_MATRIX(mature_weight);
  DATA_MATRIX(catch_weight);
  DATA_VECTOR(catch_biomass);  // by year, step and area, the last fastest
  DATA_IVECTOR(spawning_step);
  DATA_MATRIX(split);          // by area: start, normal recruits, good recruits
  DATA_IVECTOR(first_edge);    // by step and age group (0, 1, 2+): where its edges begin
  DATA_IMATRIX(edge);          // from, to
  DATA_MATRIX(edge_share);     // normal, good
  DATA_MATRIX(catch_count);    // by year and age; a count is sample size times share
  DATA_VECTOR(log_catch_total);
  DATA_IMATRIX(egg);           // year, first area, last area
  DATA_MATRIX(egg_value);      // log biomass, sd
  DATA_IMATRIX(region);        // year, first area, last area, closes its sample
  DATA_VECTOR(region_count);
  DATA_IMATRIX(cell);          // year, step, area, first age, last age, late, closes its sample
  DATA_VECTOR(cell_count);
  DATA_IMATRIX(acoustic);      // year, step, area, Spanish
  DATA_VECTOR(log_acoustic);
  DATA_VECTOR(constant);       // of each likelihood, then of the prior

  PARAMETER(mean_recruitment);
  PARAMETER_VECTOR(deviation);
  PARAMETER(catchability_spain);
  PARAMETER(catchability_portugal);
  PARAMETER(fishery_slope);
  PARAMETER(early_survey_slope);
  PARAMETER(late_survey_slope);
  PARAMETER(fishery_a50);
  PARAMETER(early_survey_a50);
  PARAMETER(late_survey_a50_shift);

  vector<Type> selected = logistic(fishery_a50, fishery_slope);
  vector<Type> surveyed[2] = {
      logistic(early_survey_a50, early_survey_slope),
      logistic(early_survey_a50 + late_survey_a50_shift, late_survey_slope)};
  auto by_class = [&](int year_class, Type normal, Type good) -> Type {
    if (year_class < 0 || asDouble(normal) == asDouble(good)) return normal;
    return CppAD::CondExpGt(deviation(year_class), Type(GOOD_CLASS), good, normal);
  };

  // What a survey sees in each step: the stock after movement and recruitment.
  std::vector<Type> history(YEARS * STEPS * AREAS * AGES, Type(0));
  auto seen = [&](int y, int q, int r) { return &history[((y * STEPS + q) * AREAS + r) * AGES]; };
  vector<Type> log_likelihood = constant.head(6);

  Zeros<Type, AGES> n[AREAS];
  vector<Type> start = equilibrium(mean_recruitment, selected, catch_weight);
  for (int r = 0; r < AREAS; r++)
    for (int a = 1; a <= POOLED; a++) n[r][a] = split(r, 0) * start(a);

  for (int y = 0; y < YEARS; y++) {
    const int oldest = plus_age(y);
    if (y > 0)
      for (int r = 0; r < AREAS; r++) {
        if (oldest == plus_age(y - 1)) n[r][oldest - 1] += n[r][oldest];
        for (int a = oldest; a > 0; a--) n[r][a] = n[r][a - 1];
        n[r][0] = 0;
      }
    Type selected_weight[AGES], selected_survival[AGES];
    Zeros<Type, AGES> exposed;
    for (int a = 0; a <= oldest; a++) {
      selected_weight[a] = selected(a) * catch_weight(y, a);
      selected_survival[a] = selected(a) * SURVIVAL;
    }
    for (int q = 0; q < STEPS; q++) {
      if (y > 0 || q > 0)
        for (int a = q > RECRUIT_STEP ? 0 : 1; a <= oldest; a++) {
          int group = 3 * q + std::min(a, 2);
          Type before[AREAS];
          for (int r = 0; r < AREAS; r++) before[r] = n[r][a];
          for (int e = first_edge(group); e < first_edge(group + 1); e++) {
            Type flow = before[edge(e, 0)] * by_class(y - a, edge_share(e, 0), edge_share(e, 1));
            n[edge(e, 0)][a] -= flow;
            n[edge(e, 1)][a] += flow;
          }
        }
      if (q == RECRUIT_STEP) {
        Type recruits = mean_recruitment * exp(deviation(y));
        for (int r = 0; r < AREAS; r++) n[r][0] = recruits * by_class(y, split(r, 1), split(r, 2));
      }
      const int youngest = q >= RECRUIT_STEP ? 0 : 1;
      for (int r = 0; r < AREAS; r++) {
        std::copy_n(n[r].begin(), oldest + 1, seen(y, q, r));
        Type vulnerable = 0;
        for (int a = youngest; a <= oldest; a++) vulnerable += n[r][a] * selected_weight[a];
        Type harvest = catch_biomass((y * STEPS + q) * AREAS + r) / vulnerable;
        for (int a = youngest; a <= oldest; a++) {
          exposed[a] += n[r][a] * harvest;
          n[r][a] *= SURVIVAL - selected_survival[a] * harvest;
        }
      }
    }
    Zeros<Type, POOLED + 1> caught;
    Type total = 0;
    for (int a = 0; a <= oldest; a++) caught[std::min(a, POOLED)] += selected(a) * exposed[a];
    for (int a = 0; a <= POOLED; a++) {
      total += caught[a];
      log_likelihood(0) += catch_count(y, a) * log(caught[a]);
    }
    Type log_total = log(total);
    log_likelihood(0) -= 50.0 * log_total;
    log_likelihood(1) -= squared(log_total - log_catch_total(y));  // sd = 1 / sqrt(2)
  }

  auto spawning = [&](int y, int first_area, int last_area) {
    Type biomass = 0;
    for (int r = first_area; r <= last_area; r++)
      for (int a = 1; a <= plus_age(y); a++)
        biomass += seen(y, spawning_step(r), r)[a] * mature_weight(y, a);
    return biomass;
  };
  for (int i = 0; i < egg.rows(); i++) {
    Type residual = log(spawning(egg(i, 0), egg(i, 1), egg(i, 2))) - egg_value(i, 0);
    log_likelihood(2) -= 0.5 * squared(residual / egg_value(i, 1));
  }

  // Both survey compositions have a sample size of 10.
  Type sample_total = 0;
  auto add_cell = [&](Type& sum, Type predicted, Type count, bool closes) {
    if (asDouble(count) > 0) sum += count * log(predicted);
    sample_total += predicted;
    if (!closes) return;
    sum -= 10.0 * log(sample_total);
    sample_total = 0;
  };
  for (int i = 0; i < region.rows(); i++) {
    Type predicted = spawning(region(i, 0), region(i, 1), region(i, 2));
    add_cell(log_likelihood(3), predicted, region_count(i), region(i, 3));
  }
  for (int i = 0; i < cell.rows(); i++) {
    const Type* present = seen(cell(i, 0), cell(i, 1), cell(i, 2));
    Type predicted = 0;
    for (int a = cell(i, 3); a <= cell(i, 4); a++) predicted += present[a] * surveyed[cell(i, 5)](a);
    add_cell(log_likelihood(4), predicted, cell_count(i), cell(i, 6));
  }

  for (int i = 0; i < acoustic.rows(); i++) {
    const int y = acoustic(i, 0), q = acoustic(i, 1), autumn = q >= RECRUIT_STEP;
    const Type* present = seen(y, q, acoustic(i, 2));
    Type biomass = 0;
    for (int a = autumn ? 0 : 1; a <= plus_age(y); a++)
      biomass += present[a] * (autumn ? autumn_weight : weight)(y, a);
    biomass *= acoustic(i, 3) ? catchability_spain : catchability_portugal;
    log_likelihood(5) -= 2.0 * squared(log(biomass) - log_acoustic(i));  // sd = 0.5
  }

  Type log_prior = constant(6) - (deviation * deviation).sum() * (0.5 / squared(0.453));
  for (Type catchability : {catchability_spain, catchability_portugal})
    log_prior -= 0.5 * squared((catchability - 1.0) / 0.5);
  for (Type slope : {fishery_slope, early_survey_slope, late_survey_slope}) {
    Type log_slope = log(slope);
    log_prior -= log_slope + 0.5 * squared((log_slope - std::log(2.0)) / 0.4);
  }
  log_prior -= 0.5 * (squared((fishery_a50 - 2.0) / 10.0) + squared((early_survey_a50 - 1.0) / 2.0));

  if (reporting) {
    vector<Type> spawning_biomass(YEARS);
    for (int y = 0; y < YEARS; y++) spawning_biomass(y) = spawning(y, 0, AREAS - 1);
    vector<Type> numbers(history);
    REPORT(log_prior);
    REPORT(log_likelihood);
    REPORT(spawning_biomass);
    REPORT(numbers);
  }

  Type loss = -(log_prior + log_likelihood.sum());
  for (Type margin : {mean_recruitment, 40000.0 - mean_recruitment, catchability_spain,
                      catchability_portugal, fishery_slope, early_survey_slope, late_survey_slope,
                      fishery_a50, early_survey_a50, late_survey_a50_shift,
                      1.0 - late_survey_a50_shift})
    loss = CppAD::CondExpLt(margin, Type(0), Type(INFINITY), loss);
  return loss;
}
