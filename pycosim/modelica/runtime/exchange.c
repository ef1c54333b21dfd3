/* Model Exchange: the importer integrates. */
#include <string.h>

#include "runtime.h"

static bool fits(const Instance *self, int modes, size_t count, const char *function) {
    if (!is_allowed(self, modes, function)) return false;
    if (self->is_co_simulation || count != model.state_count) {
        report(self, STATUS_ERROR, "%s needs a Model Exchange instance, and %lu values.", function,
               (unsigned long)model.state_count);
        return false;
    }
    return true;
}

static Status copy(double *to, const double *from) {
    if (model.state_count > 0) memcpy(to, from, model.state_count * sizeof(double));
    return STATUS_OK;
}

/* At a time event, the time on the side that the importer is integrating. Returns the true time. */
static double step_aside(Instance *self) {
    const State *state = self->state;
    const double time = self->v[SLOT_TIME], reach = 4 * margin_at(larger(fabs(time), 1));
    if (time < state->earliest && time > state->earliest - reach)
        self->v[SLOT_TIME] = state->earliest;
    if (time > state->latest && time < state->latest + reach) self->v[SLOT_TIME] = state->latest;
    if (time != self->v[SLOT_TIME]) outdate(self, KNOWN_PARAMETERS);
    return time;
}

/* The importer may be trying a step that is too long, and can take a shorter one. */
static Status discard_unless(const Instance *self, bool is_solved) {
    return is_solved ? STATUS_OK : report_failed_loop(self, STATUS_DISCARD);
}

static void move_time(Instance *self, double time) {
    if (time != self->v[SLOT_TIME]) outdate(self, KNOWN_PARAMETERS);
    self->v[SLOT_TIME] = time;
}

Status set_time(Instance *self, double time, const char *function) {
    if (!is_allowed(self, MODES_EXCHANGING, function)) return STATUS_ERROR;
    move_time(self, time);
    return STATUS_OK;
}

Status set_states(Instance *self, const double *states, size_t count, const char *function) {
    if (!fits(self, MODES_EXCHANGING, count, function)) return STATUS_ERROR;
    outdate(self, KNOWN_PARAMETERS);
    return copy(self->v + SLOT_STATES, states);
}

Status get_states(Instance *self, double *states, size_t count, const char *function) {
    if (!fits(self, MODES_ALL & ~MODE_INSTANTIATED, count, function)) return STATUS_ERROR;
    if (!evaluate(self, KNOWN_PARAMETERS)) return report_failed_loop(self, STATUS_DISCARD);
    return copy(states, self->v + SLOT_STATES);
}

Status get_derivatives(Instance *self, double *derivatives, size_t count, const char *function) {
    double time;
    bool is_solved;
    if (!fits(self, MODES_ALL & ~MODE_INSTANTIATED, count, function)) return STATUS_ERROR;
    time = step_aside(self);
    is_solved = evaluate(self, KNOWN_DERIVATIVES);
    copy(derivatives, self->v + SLOT_DERIVATIVES);
    move_time(self, time);
    return discard_unless(self, is_solved);
}

Status get_indicators(Instance *self, double *indicators, size_t count, const char *function) {
    double time;
    bool is_solved;
    if (count == 0) return STATUS_OK;
    if (!is_allowed(self, MODES_ALL & ~MODE_INSTANTIATED, function)) return STATUS_ERROR;
    if (count != model.indicator_count)
        return report(self, STATUS_ERROR, "%s needs room for %lu values.", function,
                      (unsigned long)model.indicator_count);
    time = step_aside(self);
    is_solved = evaluate(self, KNOWN_PARAMETERS) && read_indicators(self, indicators);
    move_time(self, time);
    return discard_unless(self, is_solved);
}

Status get_nominals(Instance *self, double *nominals, size_t count, const char *function) {
    if (!fits(self, MODES_ALL, count, function)) return STATUS_ERROR;
    return copy(nominals, model.nominals + SLOT_STATES);
}

/* `time` is infinite if no event is to come. */
Status next_event(Instance *self, double *time, const char *function) {
    double now, margin;
    if (!is_allowed(self, MODE_EVENT, function)) return STATUS_ERROR;
    evaluate(self, KNOWN_PARAMETERS);
    now = self->v[SLOT_TIME];
    margin = margin_at(larger(fabs(now), 1));
    *time = breakpoint_after(self, now + margin);
    self->state->earliest =
        breakpoint_after(self, now - margin) <= now + margin ? now + 2 * margin : -INFINITY;
    self->state->latest =
        isfinite(*time) ? *time - 2 * margin_at(larger(fabs(*time), 1)) : INFINITY;
    return check_assertions(self);
}
