/* Co-Simulation: crossing a communication step in as many steps as the tolerance needs. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "runtime.h"

enum { MANY_STEPS = 100000, TOO_MANY_STEPS = 20000000 };

static const char ADVICE[] =
    "If the model is stiff, set solver.stiff. If it switches back and forth, as sign(speed) does "
    "at rest, smooth the switch.";

/* Gives the inputs their values at the instance's time. */
void update_inputs(Instance *self) {
    if (self->state->is_interpolating) {
        const double elapsed = self->v[SLOT_TIME] - self->step_start;
        for (size_t n = 0; n < model.input_count; n++)
            self->v[SLOT_INPUTS + n] =
                self->step_inputs[n] +
                elapsed * (self->slopes[n] + elapsed * self->curvatures[n] / 2);
    } else if (self->ask_for_inputs) {
        self->is_updating = true;
        self->ask_for_inputs(self);
        self->is_updating = false;
    }
}

/* The largest error as a multiple of what is tolerated; infinite if anything is not finite. */
static double error_ratio(const Instance *self, const Step *step) {
    const double *v = self->v, *nominals = model.nominals + SLOT_STATES;
    double worst = 0, probe = 0;
    for (size_t n = 0; n < model.state_count; n++) {
        const double scale = nominals[n] + larger(fabs(step->states[n]), fabs(v[SLOT_STATES + n]));
        worst = larger(worst, fabs(step->error[n]) / scale);
        probe += 0 * step->error[n] + 0 * scale + 0 * v[SLOT_DERIVATIVES + n];
    }
    if (probe != 0) return INFINITY;
    return worst / step->tolerance;
}

/* Says why no step can be taken. */
static Status report_stall(const Instance *self, double time) {
    if (self->failed_loop) return report_failed_loop(self, STATUS_ERROR);
    for (size_t slot = SLOT_INPUTS; slot-- > SLOT_DERIVATIVES;)
        if (!isfinite(self->v[slot]))
            return report(self, STATUS_ERROR,
                          "At time %.9g %s is not finite. Look for such an input, a division by "
                          "zero, or a root or logarithm of a negative number.",
                          time, name_of_slot(slot));
    return report(self, STATUS_ERROR,
                  "At time %.9g the step size fell below the resolution of time. The solution may "
                  "grow without bound. %s",
                  time, ADVICE);
}

/* Keeps the instance's present point as the start of the next step. */
static void begin_step(Instance *self, Step *step) {
    memcpy(step->states, self->v + SLOT_STATES, model.state_count * sizeof(double));
    memcpy(step->rates, self->v + SLOT_DERIVATIVES, model.state_count * sizeof(double));
    step->sample_count = 0;
    /* Its loops have just been solved at this point. */
    if (model.indicator_count > 0) take_sample(self, step, 0);
}

/* Closing in on a state event: steps end before it, until one of `resolution` can cross it. */
typedef struct {
    double resolution;
    double aim;     /* The size of the next trial; infinite if it is free. */
    double horizon; /* A time by which the event has happened. */
} Search;

static double longest_trial(const Search *search, double time) {
    const double to_horizon = search->horizon > time ? search->horizon - time : INFINITY;
    return larger(search->resolution, smaller(search->aim, to_horizon));
}

/* Whether the trial step may stand, as far as the indicators go. */
static bool is_clear(Instance *self, const Step *step, Search *search) {
    const Crossing crossing = find_crossing(self, step);
    if (step->size <= search->resolution) return true;
    if (isfinite(crossing.passed)) {
        search->aim = crossing.just_before * step->size;
        search->horizon = step->time + crossing.passed * step->size;
        return false;
    }
    if (crossing.may_be_hidden)
        self->state->step_size = smaller(self->state->step_size, 0.4 * step->size);
    return !crossing.may_be_hidden;
}

/* Advances `step->time` to `end`, with no breakpoint in between. */
static Status integrate(Instance *self, Step *step, double end) {
    State *state = self->state;
    const bool is_stiff = self->v[SLOT_STIFF] != 0;
    Status worst = STATUS_OK;
    double most_growth = 5;
    const double resolution = larger(step->tolerance * smaller(end - step->time, 1),
                                     2 * margin_at(larger(fabs(step->time), fabs(end))));
    Search search = {.resolution = resolution, .aim = INFINITY, .horizon = -INFINITY};
    for (size_t n = 0; n < model.indicator_count; n++) self->returns[n] = 0;
    begin_step(self, step);
    if (state->step_size == 0) state->step_size = end - step->time;
    for (long attempts = 1; step->time < end; attempts++) {
        const double remaining = end - step->time;
        bool is_last = remaining <= 1.05 * state->step_size, is_accepted;
        double ratio = INFINITY;
        /* Two halves are better than a whole step and a sliver. */
        step->size = is_last ? remaining : smaller(state->step_size, remaining / 2);
        if (model.indicator_count > 0) {
            step->size = smaller(step->size, longest_trial(&search, step->time));
            step->sample_count = 1;
            is_last = step->size == remaining;
            search.aim = INFINITY;
        }
        if ((is_stiff ? rodas : dormand_prince)(self, step)) ratio = error_ratio(self, step);

        /* A step that was cut short and went well says nothing about how long one could be. */
        if (ratio > 0.5 || most_growth * step->size > state->step_size) {
            const double factor = 0.9 * pow(ratio + DBL_MIN, is_stiff ? -0.25 : -0.2);
            state->step_size = step->size * smaller(most_growth, larger(factor, 0.1));
        }
        is_accepted = ratio <= 1;
        if (model.indicator_count > 0 && isfinite(ratio))
            is_accepted &= is_clear(self, step, &search);
        most_growth = is_accepted ? 5 : 1;
        if (is_accepted) {
            const Status status = check_assertions(self);
            if (status == STATUS_ERROR) return status;
            if (status > worst) worst = status;
            if (model.indicator_count > 0) count_returns(self, step);
            step->time = is_last ? end : step->time + step->size;
            if (!is_last) begin_step(self, step);
        }
        if (step->time < end &&
            state->step_size < larger(4 * DBL_EPSILON * fabs(step->time), 1e-30))
            return report_stall(self, step->time);
        if (attempts == TOO_MANY_STEPS ||
            (attempts == MANY_STEPS && !state->has_warned_of_effort)) {
            state->has_warned_of_effort = true;
            worst = report(self, attempts == MANY_STEPS ? STATUS_WARNING : STATUS_ERROR,
                           "At time %.9g one communication step has taken %ld steps. %s",
                           step->time, attempts, ADVICE);
            if (worst == STATUS_ERROR) break;
        }
    }
    return worst;
}

/* Stops at each breakpoint, and evaluates the model a margin away from it, on the proper side. */
static Status cross(Instance *self, double start, double end) {
    const size_t size = model.state_count;
    const double margin = margin_at(larger(fabs(start), fabs(end)));
    const double own_tolerance = self->v[SLOT_TOLERANCE];
    double fractions[MOST_SAMPLES];
    Step step = {
        .time = start,
        .tolerance = own_tolerance > 0 ? own_tolerance : self->state->tolerance,
        .states = self->stages,
        .error = self->stages + size,
        .rates = self->stages + 2 * size,
        .fractions = fractions,
    };
    Status worst = STATUS_OK;
    while (step.time < end && worst != STATUS_ERROR) {
        const double next =
            model.felt_breakpoint_count > 0 ? breakpoint_after(self, step.time + margin) : INFINITY;
        const double stop = next < end - margin ? next : end;
        const bool leaves_breakpoint =
            model.felt_breakpoint_count > 0 &&
            breakpoint_after(self, step.time - margin) <= step.time + margin;
        Status status;
        step.earliest = leaves_breakpoint ? step.time + 2 * margin : -INFINITY;
        step.latest = next <= end + margin ? stop - 2 * margin : INFINITY;
        if ((leaves_breakpoint || self->state->known < KNOWN_DERIVATIVES) &&
            !move_to(self, &step, step.time))
            return report_failed_loop(self, STATUS_ERROR);
        status = integrate(self, &step, stop);
        if (status > worst) worst = status;
    }
    if (isfinite(step.latest)) outdate(self, KNOWN_PARAMETERS);
    return worst;
}

Status do_step(Instance *self, double time, double step, const char *function) {
    Status status;
    if (!is_allowed(self, MODE_STEP, function)) return STATUS_ERROR;
    if (!(step >= 0 && isfinite(step)))
        return report(self, STATUS_ERROR, "The step size %g is not a positive number.", step);
    if (!(fabs(time - self->v[SLOT_TIME]) <= 1e-6 * larger(step, fabs(time))))
        return report(self, STATUS_ERROR, "The step begins at %.15g, but the model is at %.15g.",
                      time, self->v[SLOT_TIME]);
    self->step_start = time;
    if (self->state->is_interpolating)
        memcpy(self->step_inputs, self->v + SLOT_INPUTS, model.input_count * sizeof(double));

    /* A parameter that was tuned out of its range is better named than felt. */
    if (self->state->known == KNOWN_NOTHING && evaluate(self, KNOWN_PARAMETERS) &&
        check_assertions(self) == STATUS_ERROR) {
        status = STATUS_ERROR;
    } else if (model.state_count > 0) {
        status = cross(self, time, time + step);
    } else {
        self->v[SLOT_TIME] = time + step;
        outdate(self, KNOWN_PARAMETERS);
        update_inputs(self);
        status = check_assertions(self);
    }
    if (status == STATUS_ERROR) {
        self->state->mode = MODE_FAILED;
        return status;
    }
    self->v[SLOT_TIME] = time + step;
    for (size_t n = 0; n < model.input_count && self->state->is_interpolating; n++) {
        self->slopes[n] += step * self->curvatures[n];
        self->is_carried_over[n] = 1;
    }
    return status;
}
