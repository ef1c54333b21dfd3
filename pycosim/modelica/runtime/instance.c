/* An instance's life cycle. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime.h"

Status report(const Instance *self, Status status, const char *format, ...) {
    char message[1024];
    va_list arguments;
    if (!self || !self->logger) return status;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    self->log(self, status, status == STATUS_ERROR ? "logStatusError" : "logStatusWarning",
              message);
    return status;
}

static bool allocate(Instance *self, const char *name) {
    const size_t states = model.state_count, inputs = model.input_count, loop = model.largest_loop;
    const size_t samples = MOST_SAMPLES * model.indicator_count;
    const size_t scratch =
        model.slot_count + inputs + (STAGE_VECTORS + states) * states + samples + (6 + loop) * loop;
    self->name = malloc(strlen(name) + 1);
    self->state = malloc(state_size());
    self->dv = calloc(scratch, sizeof(double));
    self->pivots = calloc(states + loop + model.indicator_count + 1, sizeof(size_t));
    if (!self->name || !self->state || !self->dv || !self->pivots) return false;
    strcpy(self->name, name);
    self->v = self->state->numbers;
    self->slopes = self->v + model.slot_count;
    self->curvatures = self->slopes + inputs;
    self->is_carried_over = self->curvatures + inputs;
    self->has_warned = self->is_carried_over + inputs;
    self->step_inputs = self->dv + model.slot_count;
    self->stages = self->step_inputs + inputs;
    self->matrix = self->stages + STAGE_VECTORS * states;
    self->samples = self->matrix + states * states;
    self->newton = self->samples + samples;
    self->newton_pivots = self->pivots + states;
    self->returns = self->newton_pivots + loop;
    return true;
}

Instance *instance_create(const Instance *importer, const char *token) {
    Instance *self;
    if (!token || strcmp(token, model.token) != 0) {
        report(importer, STATUS_ERROR, "The model description does not belong to this binary.");
        return NULL;
    }
    self = malloc(sizeof *self);
    if (self) *self = *importer;
    if (!self || !allocate(self, importer->name)) {
        report(importer, STATUS_ERROR, "Out of memory.");
        instance_free(self);
        return NULL;
    }
    reset(self);
    return self;
}

void instance_free(Instance *self) {
    if (!self) return;
    free(self->name);
    free(self->state);
    free(self->dv);
    free(self->pivots);
    free(self);
}

Status reset(Instance *self) {
    if (!self) return STATUS_ERROR;
    clear_state(self->state);
    return STATUS_OK;
}

static const char *describe(Mode mode) {
    switch (mode) {
    case MODE_INSTANTIATED: return "before initialization";
    case MODE_INITIALIZATION: return "in initialization mode";
    case MODE_STEP: return "in step mode";
    case MODE_EVENT: return "in event mode";
    case MODE_CONTINUOUS: return "in continuous-time mode";
    case MODE_TERMINATED: return "after termination";
    default: return "after an error";
    }
}

bool is_allowed(const Instance *self, int modes, const char *function) {
    if (!self) return false;
    if (self->state->mode & modes) return true;
    report(self, STATUS_ERROR, "%s cannot be called %s.", function, describe(self->state->mode));
    return false;
}

Status change_mode(Instance *self, int from, Mode to, const char *function) {
    if (!is_allowed(self, from, function)) return STATUS_ERROR;
    self->state->mode = to;
    return STATUS_OK;
}

Status set_experiment(Instance *self, bool has_tolerance, double tolerance, double start_time) {
    if (!isfinite(start_time)) return report(self, STATUS_ERROR, "The start time is not finite.");
    if (has_tolerance && tolerance > 0) self->state->tolerance = tolerance;
    self->v[SLOT_TIME] = start_time;
    outdate(self, KNOWN_NOTHING);
    return STATUS_OK;
}

static Status check_start(Instance *self) {
    Status status;
    if (!evaluate(self, KNOWN_OUTPUTS)) return report_failed_loop(self, STATUS_ERROR);
    status = check_assertions(self);
    for (size_t slot = SLOT_STATES; slot < SLOT_DERIVATIVES && status != STATUS_ERROR; slot++)
        if (!isfinite(self->v[slot]))
            status =
                report(self, STATUS_ERROR, "%s is not finite at the start.", name_of_slot(slot));
    return status;
}

Status exit_initialization(Instance *self, const char *function) {
    Status status;
    if (!is_allowed(self, MODE_INITIALIZATION, function)) return STATUS_ERROR;
    status = check_start(self);
    self->state->mode = self->is_co_simulation ? MODE_STEP : MODE_EVENT;
    if (status == STATUS_ERROR) self->state->mode = MODE_FAILED;
    return status;
}
