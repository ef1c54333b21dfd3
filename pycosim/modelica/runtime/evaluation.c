/* Running the model's stages, and only those that are out of date. */
#include <math.h>
#include <string.h>

#include "runtime.h"

bool run_stage(Instance *self, const Stage *stage) {
    for (size_t n = 0; n < stage->loop_count; n++)
        if (!solve_loop(self, &stage->loops[n])) {
            self->failed_loop = &stage->loops[n];
            return false;
        }
    stage->assign(self->v);
    return true;
}

static bool initialize(Instance *self) {
    double *v = self->v;
    bool is_solved;
    model.guesses.assign(v);
    is_solved = run_stage(self, &model.initial);
    /* A state that the importer has set wins over any initial equation. */
    for (size_t n = 0; n < model.state_count; n++)
        if (v[SLOT_IS_GIVEN + n] != 0) v[SLOT_STATES + n] = v[SLOT_GIVEN + n];
    return is_solved;
}

void outdate(Instance *self, Known at_most) {
    State *state = self->state;
    if (state->mode & MODES_STARTING) at_most = KNOWN_NOTHING;
    if (state->known > at_most) state->known = at_most;
}

bool evaluate(Instance *self, Known wanted) {
    State *state = self->state;
    if (state->known >= wanted) return true;
    self->failed_loop = NULL;
    if (state->known == KNOWN_NOTHING) {
        const bool is_solved = !(state->mode & MODES_STARTING) || initialize(self);
        model.prepare.assign(self->v);
        if (!is_solved) return false;
        state->known = KNOWN_PARAMETERS;
    }
    if (wanted == KNOWN_DERIVATIVES && !run_stage(self, &model.derivatives)) return false;
    if (wanted == KNOWN_OUTPUTS && !run_stage(self, &model.outputs)) return false;
    state->known = wanted;
    return true;
}

/* Fills `dv` from its seeds. The outputs must be up to date. */
bool propagate_tangent(Instance *self) {
    for (size_t n = 0; n < model.outputs.loop_count; n++)
        if (!solve_loop_tangent(self, &model.outputs.loops[n])) {
            self->failed_loop = &model.outputs.loops[n];
            return false;
        }
    model.outputs.tangent(self->v, self->dv);
    return true;
}

/* Seeds `dv` with the rates of time and of the inputs, `elapsed` after their last setting. */
void seed_with_time(Instance *self) {
    const double elapsed = self->v[SLOT_TIME] - self->step_start;
    memset(self->dv, 0, model.slot_count * sizeof(double));
    self->dv[SLOT_TIME] = 1;
    for (size_t n = 0; n < model.input_count; n++)
        self->dv[SLOT_INPUTS + n] = self->slopes[n] + elapsed * self->curvatures[n];
}

Status report_failed_loop(const Instance *self, Status status) {
    const Loop *loop = self->failed_loop;
    return report(self, status,
                  loop->is_linear
                      ? "At time %.9g the linear equations for %s are singular."
                      : "At time %.9g Newton's method found no solution for %s. Check that there "
                        "is one, and give start values near it.",
                  self->v[SLOT_TIME], loop->label);
}

const char *name_of_slot(size_t slot) {
    for (size_t n = 0; n < model.variable_count; n++)
        for (size_t element = 0; element < model.variables[n].size; element++)
            if (model.variables[n].slots[element] == slot) return model.variables[n].name;
    return "a variable";
}

Status check_assertions(Instance *self) {
    Status worst = STATUS_OK;
    if (model.check_count == 0) return worst;
    if (!evaluate(self, KNOWN_PARAMETERS) || !run_stage(self, &model.assertions))
        return report_failed_loop(self, STATUS_ERROR);
    for (size_t n = 0; n < model.check_count; n++) {
        const Check *check = &model.checks[n];
        const bool has_failed = self->v[check->slot] == 0;
        if (has_failed && !(check->is_warning && self->has_warned[n] != 0)) {
            const Status status = check->is_warning ? STATUS_WARNING : STATUS_ERROR;
            report(self, status, "At time %.9g an assertion failed: %s", self->v[SLOT_TIME],
                   check->message);
            if (status > worst) worst = status;
        }
        self->has_warned[n] = has_failed;
    }
    return worst;
}
