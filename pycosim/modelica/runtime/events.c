/* Time events, and finding within a trial step where an event indicator changes its sign. */
#include <math.h>

#include "runtime.h"

enum { SLIDING = 4 };

/* The first after `time`; infinite if there is none. Co-Simulation needs only the felt ones. */
double breakpoint_after(Instance *self, double time) {
    const size_t count =
        self->is_co_simulation ? model.felt_breakpoint_count : model.breakpoint_count;
    const double present = self->v[SLOT_TIME];
    double next = INFINITY;
    if (count == 0) return next;
    self->v[SLOT_TIME] = time;
    model.instants.assign(self->v);
    self->v[SLOT_TIME] = present;
    for (size_t n = 0; n < count; n++) {
        const double instant = self->v[model.breakpoints[n]];
        if (instant > time && instant < next) next = instant;
    }
    return next;
}

bool read_indicators(Instance *self, double *values) {
    if (!run_stage(self, &model.switches)) return false;
    for (size_t n = 0; n < model.indicator_count; n++) {
        /* Root finders stumble over zero, and over the NaN of a branch that is not taken. */
        const double value = self->v[model.indicators[n]];
        values[n] = isfinite(value) && value != 0 ? value : value > 0 ? 1 : -1e-100;
    }
    return true;
}

/* Notes the indicators at the instance's present point, which is `fraction` of the trial step. */
bool take_sample(Instance *self, Step *step, double fraction) {
    step->fractions[step->sample_count] = fraction;
    return read_indicators(self, self->samples + step->sample_count++ * model.indicator_count);
}

static double sample(const Instance *self, size_t number, size_t indicator) {
    return self->samples[number * model.indicator_count + indicator];
}

/* The first sample on the other side of zero; their count if there is none. */
static size_t first_across(const Instance *self, const Step *step, size_t n) {
    size_t k = 1;
    while (k < step->sample_count && (sample(self, k, n) > 0) == (sample(self, 0, n) > 0)) k++;
    return k;
}

/* After an accepted step. An indicator that keeps crossing zero and never moves away from it is
   sliding along it. Its events have no end, so they are left to error control. */
void count_returns(Instance *self, const Step *step) {
    for (size_t n = 0; n < model.indicator_count; n++)
        if (first_across(self, step, n) < step->sample_count)
            self->returns[n]++;
        else if (fabs(sample(self, step->sample_count - 1, n)) >= fabs(sample(self, 0, n)))
            self->returns[n] = 0;
}

/* An indicator that stays within the tolerance of zero has no sign to speak of. */
static bool is_noise(const Instance *self, const Step *step, size_t n) {
    for (size_t k = 0; k < step->sample_count; k++)
        if (fabs(sample(self, k, n)) > step->tolerance) return false;
    return true;
}

/* Whether an indicator bends enough to cross zero and return between the samples. A parabola
   would have to bend twice as much. */
static bool may_hide_crossing(const Instance *self, const Step *step, size_t n) {
    const double first = sample(self, 0, n), last = sample(self, step->sample_count - 1, n);
    for (size_t k = 1; k < step->sample_count; k++) {
        const double s = step->fractions[k];
        const double bend = sample(self, k, n) - (first + s * (last - first));
        if (s < 1 && fabs(bend) > s * (1 - s) * larger(fabs(first), fabs(last)) / 2) return true;
    }
    return false;
}

/* The samples up to the first on the other side owe nothing to the equations of that side, so the
   secant between the last two of them is sound. */
Crossing find_crossing(const Instance *self, const Step *step) {
    Crossing found = {INFINITY, INFINITY, false};
    for (size_t n = 0; n < model.indicator_count; n++) {
        const size_t k = first_across(self, step, n);
        if (self->returns[n] >= SLIDING || is_noise(self, step, n)) continue;
        if (k == step->sample_count) {
            found.may_be_hidden |= may_hide_crossing(self, step, n);
        } else {
            const double before = sample(self, k - 1, n), after = sample(self, k, n);
            /* Falling short is better than overshooting, and a flat indicator misleads. */
            const double share = smaller(0.999 * before / (before - after), 0.8);
            const double to = step->fractions[k];
            const double from = step->fractions[k - 1] < to ? step->fractions[k - 1] : to / 2;
            found.just_before = smaller(found.just_before, from + (to - from) * share);
            found.passed = smaller(found.passed, to);
        }
    }
    return found;
}
