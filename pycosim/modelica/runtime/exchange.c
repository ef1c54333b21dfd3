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

static Status get(Instance *self, Known known, size_t slot, double *values, size_t count,
                  const char *function) {
    if (!fits(self, MODES_ALL & ~MODE_INSTANTIATED, count, function)) return STATUS_ERROR;
    /* The importer may be trying a step that is too long, and can take a shorter one. */
    if (!evaluate(self, known)) return report_failed_loop(self, STATUS_DISCARD);
    return copy(values, self->v + slot);
}

Status set_time(Instance *self, double time, const char *function) {
    if (!is_allowed(self, MODES_EXCHANGING, function)) return STATUS_ERROR;
    if (time != self->v[SLOT_TIME]) outdate(self, KNOWN_PARAMETERS);
    self->v[SLOT_TIME] = time;
    return STATUS_OK;
}

Status set_states(Instance *self, const double *states, size_t count, const char *function) {
    if (!fits(self, MODES_EXCHANGING, count, function)) return STATUS_ERROR;
    outdate(self, KNOWN_PARAMETERS);
    return copy(self->v + SLOT_STATES, states);
}

Status get_states(Instance *self, double *states, size_t count, const char *function) {
    return get(self, KNOWN_PARAMETERS, SLOT_STATES, states, count, function);
}

Status get_derivatives(Instance *self, double *derivatives, size_t count, const char *function) {
    return get(self, KNOWN_DERIVATIVES, SLOT_DERIVATIVES, derivatives, count, function);
}

Status get_nominals(Instance *self, double *nominals, size_t count, const char *function) {
    if (!fits(self, MODES_ALL, count, function)) return STATUS_ERROR;
    return copy(nominals, model.nominals + SLOT_STATES);
}

/* `time` is infinite if no event is to come. */
Status next_event(Instance *self, double *time, const char *function) {
    if (!is_allowed(self, MODE_EVENT, function)) return STATUS_ERROR;
    evaluate(self, KNOWN_PARAMETERS);
    *time = breakpoint_after(self, self->v[SLOT_TIME]);
    return check_assertions(self);
}
