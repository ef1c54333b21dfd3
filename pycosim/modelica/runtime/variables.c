/* Getting and setting variables, and their derivatives. */
#include <math.h>
#include <string.h>

#include "runtime.h"

const Variable *find_variable(const Instance *self, unsigned reference, unsigned types) {
    if (self && reference < model.variable_count && (types >> model.variables[reference].type & 1))
        return &model.variables[reference];
    report(self, STATUS_ERROR, "No variable of this type has the value reference %u.", reference);
    return NULL;
}

bool count_matches(const Instance *self, const unsigned *references, size_t count, unsigned types,
                   size_t value_count) {
    size_t total = 0;
    for (size_t n = 0; n < count; n++) {
        const Variable *variable = find_variable(self, references[n], types);
        if (!variable) return false;
        total += variable->size;
    }
    if (total != value_count)
        report(self, STATUS_ERROR, "These variables have %lu values, not %lu.",
               (unsigned long)total, (unsigned long)value_count);
    return self && total == value_count;
}

/* Brings `variable` up to date. Before the run, the inputs may still be meaningless defaults, so
   only then is it no error if it cannot be computed. */
Status refresh(Instance *self, const Variable *variable) {
    const bool is_running = self->state->mode & MODES_RUNNING;
    if (variable->access < ACCESS_STATE) return STATUS_OK;
    if (!evaluate(self, variable->access == ACCESS_COMPUTED ? KNOWN_OUTPUTS : KNOWN_PARAMETERS) ||
        (variable->access == ACCESS_INDICATOR && !run_stage(self, &model.switches)))
        return report_failed_loop(self, is_running ? STATUS_ERROR : STATUS_WARNING);
    for (size_t n = 0; n < variable->size && is_running && variable->access == ACCESS_COMPUTED; n++)
        if (!isfinite(self->v[variable->slots[n]]))
            return report(self, STATUS_ERROR,
                          "At time %.9g %s is not finite. Look for a division by zero, or a root "
                          "or logarithm of a negative number.",
                          self->v[SLOT_TIME], variable->name);
    return STATUS_OK;
}

/* Why `variable` cannot be set now, or NULL. */
static const char *obstacle(const Instance *self, const Variable *variable) {
    const Mode mode = self->state->mode;
    if (mode & (MODE_TERMINATED | MODE_FAILED)) return "the simulation has ended";
    if (self->is_updating && variable->access != ACCESS_INPUT) return "a step is in progress";
    switch (variable->access) {
    case ACCESS_INPUT: return NULL;
    case ACCESS_TUNABLE: return mode == MODE_CONTINUOUS ? "this is not event mode" : NULL;
    case ACCESS_FIXED: return mode & MODES_STARTING ? NULL : "it acts only at the start";
    case ACCESS_STATE:
        return mode == MODE_STEP ? "it is a state, and initialization is over" : NULL;
    case ACCESS_CONSTANT: return "it is a constant, or a parameter that shapes the model";
    default: return "the model computes it";
    }
}

Status set_value(Instance *self, const Variable *variable, size_t element, double value) {
    const size_t slot = variable->slots[element];
    const char *reason = obstacle(self, variable);
    if (slot == SLOT_TOLERANCE && !(value >= 0 && value < 1))
        reason = "it must be below 1, and not negative";
    if (variable->type == TYPE_BOOLEAN) value = value != 0;
    if (reason) return report(self, STATUS_ERROR, "%s cannot be set: %s.", variable->name, reason);

    if (variable->access == ACCESS_INPUT) {
        /* Derivatives set for this step stay, whichever call came first. Older ones go. */
        const size_t input = slot - SLOT_INPUTS;
        if (self->is_carried_over[input] != 0) self->slopes[input] = self->curvatures[input] = 0;
    } else if (variable->access == ACCESS_STATE && (self->state->mode & MODES_STARTING)) {
        self->v[slot - SLOT_STATES + SLOT_IS_GIVEN] = 1;
        self->v[slot - SLOT_STATES + SLOT_GIVEN] = value;
        outdate(self, KNOWN_NOTHING);
    }
    if (self->v[slot] != value) {
        const bool is_parameter = variable->access == ACCESS_TUNABLE;
        outdate(self, is_parameter ? KNOWN_NOTHING : KNOWN_PARAMETERS);
    }
    self->v[slot] = value;
    return STATUS_OK;
}

Status set_input_derivative(Instance *self, unsigned reference, int order, double value) {
    const Variable *variable = find_variable(self, reference, REAL);
    size_t input;
    if (!variable) return STATUS_ERROR;
    if (variable->access != ACCESS_INPUT || order < 1 || order > 2)
        return report(self, STATUS_ERROR, "Only inputs take derivatives, of order 1 or 2 (%s, %d).",
                      variable->name, order);
    input = variable->slots[0] - SLOT_INPUTS;
    if (self->is_carried_over[input] != 0) self->slopes[input] = self->curvatures[input] = 0;
    self->is_carried_over[input] = 0;
    (order == 1 ? self->slopes : self->curvatures)[input] = value;
    self->state->is_interpolating = true;
    return STATUS_OK;
}

/* Propagates the seeds in `dv`, and gathers the changes of `unknowns`. */
static Status gather_tangent(Instance *self, const unsigned *unknowns, size_t count,
                             double *result) {
    if (!propagate_tangent(self)) return report_failed_loop(self, STATUS_ERROR);
    for (size_t n = 0; n < count; n++) {
        const Variable *unknown = find_variable(self, unknowns[n], REAL);
        if (!unknown) return STATUS_ERROR;
        for (size_t i = 0; i < unknown->size; i++) *result++ = self->dv[unknown->slots[i]];
    }
    return STATUS_OK;
}

Status get_output_derivatives(Instance *self, const unsigned *references, size_t count,
                              const int *orders, double *values) {
    for (size_t n = 0; n < count; n++)
        if (orders[n] != 1)
            return report(self, STATUS_ERROR, "Outputs have first derivatives only.");
    if (!evaluate(self, KNOWN_OUTPUTS)) return report_failed_loop(self, STATUS_ERROR);
    self->step_start = self->v[SLOT_TIME];
    seed_with_time(self);
    memcpy(self->dv + SLOT_STATES, self->v + SLOT_DERIVATIVES, model.state_count * sizeof(double));
    return gather_tangent(self, references, count, values);
}

Status get_directional_derivative(Instance *self, const unsigned *unknowns, size_t unknown_count,
                                  const unsigned *knowns, size_t known_count, const double *seed,
                                  double *result) {
    const bool is_starting = self->state->mode & MODES_STARTING;
    if (!evaluate(self, KNOWN_OUTPUTS)) return report_failed_loop(self, STATUS_ERROR);
    memset(self->dv, 0, model.slot_count * sizeof(double));
    for (size_t n = 0; n < known_count; n++) {
        const Variable *known = find_variable(self, knowns[n], REAL);
        if (!known) return STATUS_ERROR;
        if (!(known->access == ACCESS_INPUT || known->access == ACCESS_STATE ||
              known->slots[0] == SLOT_TIME || (known->access == ACCESS_TUNABLE && !is_starting)))
            return report(self, STATUS_ERROR,
                          "There are no derivatives with respect to %s. Choose time, a state, an "
                          "input or, after initialization, a tunable parameter.",
                          known->name);
        for (size_t i = 0; i < known->size; i++) self->dv[known->slots[i]] += *seed++;
        if (known->access == ACCESS_TUNABLE) model.prepare.tangent(self->v, self->dv);
    }
    return gather_tangent(self, unknowns, unknown_count, result);
}
