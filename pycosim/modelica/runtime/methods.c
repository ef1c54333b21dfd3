/* One trial step of each integration method.

   Both start from `Step.states`, whose derivatives are `Step.rates`. They leave the instance at the
   end of the step, and the local error in `Step.error`. They fail if the model cannot be evaluated.
 */
#include <math.h>
#include <string.h>

#include "runtime.h"

bool move_to(Instance *self, const Step *step, double time) {
    double *v = self->v;
    v[SLOT_TIME] = time < step->earliest ? step->earliest
                   : time > step->latest ? step->latest
                                         : time;
    self->state->known = KNOWN_PARAMETERS;
    update_inputs(self);
    return evaluate(self, KNOWN_DERIVATIVES);
}

static inline bool move_to_stage(Instance *self, Step *step, double fraction) {
    return move_to(self, step, step->time + fraction * step->size) &&
           (model.indicator_count == 0 || take_sample(self, step, fraction));
}

/* to = from + scale * (the first `count` vectors, weighted). `from` may be NULL. */
static inline void combine(double *to, const double *from, double scale, const double *weights,
                           const double *vectors, size_t count) {
    const size_t size = model.state_count;
    for (size_t n = 0; n < size; n++) {
        double sum = 0;
        for (size_t k = 0; k < count; k++) sum += weights[k] * vectors[k * size + n];
        to[n] = (from ? from[n] : 0) + scale * sum;
    }
}

/* Dormand and Prince (1980): explicit, of order 5. Its last evaluation is the next step's first. */
bool dormand_prince(Instance *self, Step *step) {
    static const double nodes[] = {1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1};
    static const double weights[][6] = {
        {1. / 5},
        {3. / 40, 9. / 40},
        {44. / 45, -56. / 15, 32. / 9},
        {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
        {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
        {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
    };
    static const double error_weights[] = {
        71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40,
    };
    const size_t size = model.state_count;
    for (size_t k = 0; k < 6; k++) {
        combine(self->v + SLOT_STATES, step->states, step->size, weights[k], step->rates, k + 1);
        if (!move_to_stage(self, step, nodes[k])) return false;
        memcpy(step->rates + (k + 1) * size, self->v + SLOT_DERIVATIVES, size * sizeof(double));
    }
    combine(step->error, NULL, step->size, error_weights, step->rates, 7);
    return true;
}

/* A derivative that does not exist, such as that of sqrt at zero, must not stop the step. */
static double or_zero(double value) { return isfinite(value) ? value : 0; }

/* Factors shift * I - df/dx, and finds df/dt, both at the start of the step. */
static bool linearize(Instance *self, const Step *step, double shift, double *time_derivative) {
    const size_t size = model.state_count;
    const double *change = self->dv + SLOT_DERIVATIVES;
    memcpy(self->v + SLOT_STATES, step->states, size * sizeof(double));
    if (!move_to(self, step, step->time) || !evaluate(self, KNOWN_OUTPUTS)) return false;
    seed_with_time(self);
    if (!propagate_tangent(self)) return false;
    for (size_t n = 0; n < size; n++) time_derivative[n] = or_zero(change[n]);
    for (size_t column = 0; column < size; column++) {
        memset(self->dv, 0, SLOT_IS_GIVEN * sizeof(double));
        self->dv[SLOT_STATES + column] = 1;
        if (!propagate_tangent(self)) return false;
        for (size_t n = 0; n < size; n++)
            self->matrix[n * size + column] = (n == column ? shift : 0) - or_zero(change[n]);
    }
    return lu_factor(self->matrix, size, self->pivots);
}

/* RODAS, of Hairer and Wanner (1996): linearly implicit, L-stable, of order 4. */
bool rodas(Instance *self, Step *step) {
    static const double nodes[] = {0.386, 0.21, 0.63, 1, 1, 1};
    static const double time_weights[] = {0.25, -0.1043, 0.1035, -0.0362, 0, 0};
    static const double weights[][6] = {
        {1.544},
        {0.9466785280815826, 0.2557011698983284},
        {3.314825187068521, 2.896124015972201, 0.9986419139977817},
        {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895},
        {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1},
        {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1, 1},
    };
    static const double couplings[][5] = {
        {0},
        {-5.6688},
        {-2.430093356833875, -0.2063599157091915},
        {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
        {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616},
        {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
         -6.058818238834054},
    };
    const size_t size = model.state_count;
    double *time_derivative = step->rates + size, *increments = step->rates + 2 * size;
    if (!linearize(self, step, 1 / (0.25 * step->size), time_derivative)) return false;
    for (size_t k = 0; k < 6; k++) {
        double *increment = increments + k * size;
        combine(increment, self->v + SLOT_DERIVATIVES, 1 / step->size, couplings[k], increments, k);
        combine(increment, increment, step->size, &time_weights[k], time_derivative, 1);
        lu_solve(self->matrix, size, self->pivots, increment);
        combine(self->v + SLOT_STATES, step->states, 1, weights[k], increments, k + 1);
        if (!move_to_stage(self, step, nodes[k])) return false;
    }
    memcpy(step->error, increments + 5 * size, size * sizeof(double));
    return true;
}
