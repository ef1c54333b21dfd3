/* Linear systems and algebraic loops. */
#include <math.h>

#include "runtime.h"

enum { MOST_ITERATIONS = 200, MOST_HALVINGS = 40, MOST_RESTARTS = 21 };

/* Gaussian elimination with partial pivoting. Fails if the matrix is singular or not finite. */
bool lu_factor(double *matrix, size_t size, size_t *pivots) {
    for (size_t k = 0; k < size; k++) {
        double *row = matrix + k * size;
        size_t best = k;
        for (size_t i = k + 1; i < size; i++)
            if (fabs(matrix[i * size + k]) > fabs(matrix[best * size + k])) best = i;
        pivots[k] = best;
        for (size_t j = 0; j < size && best != k; j++) {
            const double held = row[j];
            row[j] = matrix[best * size + j];
            matrix[best * size + j] = held;
        }
        if (row[k] == 0 || !isfinite(row[k])) return false;
        for (size_t i = k + 1; i < size; i++) {
            double *below = matrix + i * size;
            if (below[k] == 0) continue;
            below[k] /= row[k];
            for (size_t j = k + 1; j < size; j++) below[j] -= below[k] * row[j];
        }
    }
    return true;
}

void lu_solve(const double *factors, size_t size, const size_t *pivots, double *vector) {
    for (size_t i = 0; i < size; i++) {
        double sum = vector[pivots[i]];
        vector[pivots[i]] = vector[i];
        for (size_t j = 0; j < i; j++) sum -= factors[i * size + j] * vector[j];
        vector[i] = sum;
    }
    for (size_t i = size; i-- > 0;) {
        for (size_t j = i + 1; j < size; j++) vector[i] -= factors[i * size + j] * vector[j];
        vector[i] /= factors[i * size + i];
    }
}

/* Leaves the residual and the Jacobian in `newton`, and returns the residual's 1-norm. */
static double evaluate_loop(Instance *self, const Loop *loop) {
    double norm = 0;
    loop->evaluate(self->v, self->newton);
    for (size_t n = 0; n < loop->size; n++) norm += fabs(self->newton[n]);
    return norm;
}

/* Replaces the residual in `newton` by the Newton step, with the opposite sign. */
static bool divide_by_jacobian(Instance *self, const Loop *loop) {
    double *jacobian = self->newton + loop->size;
    if (!lu_factor(jacobian, loop->size, self->newton_pivots)) return false;
    lu_solve(jacobian, loop->size, self->newton_pivots, self->newton);
    return true;
}

/* Newton's method, halving each step until the residual falls. */
static bool iterate(Instance *self, const Loop *loop, double *origin, double *step) {
    double *v = self->v;
    double norm = evaluate_loop(self, loop);
    for (int iteration = 0; iteration < MOST_ITERATIONS && norm != 0; iteration++) {
        const bool has_direction = isfinite(norm) && divide_by_jacobian(self, loop);
        double length = 0, fraction = 1, new_norm = norm;
        for (size_t n = 0; n < loop->size; n++) {
            const double scale = fabs(v[loop->slots[n]]) + model.nominals[loop->slots[n]];
            origin[n] = v[loop->slots[n]];
            /* The default guess of zero is often a singular point: move off it, unevenly. */
            step[n] = has_direction ? -self->newton[n] : 0.01 * scale * (1 + 0.1 * (double)n);
            length += fabs(step[n]) / scale;
        }
        for (int halving = 0; halving <= MOST_HALVINGS; halving++, fraction /= 2) {
            /* If no part of the step helps, the residual has a jump on the way. Cross it. */
            if (halving == MOST_HALVINGS) fraction = 1;
            for (size_t n = 0; n < loop->size; n++)
                v[loop->slots[n]] = origin[n] + fraction * step[n];
            if (length < 1e-10) return true;
            new_norm = evaluate_loop(self, loop);
            if (new_norm < norm || !has_direction) break;
            /* Rounding errors are all that is left of the residual. */
            if (length < 1e-7 && isfinite(new_norm)) return true;
        }
        norm = new_norm;
    }
    return norm == 0;
}

static bool is_within(const Instance *self, const Loop *loop, const double *bounds, double slack) {
    for (size_t n = 0; n < loop->size; n++) {
        const double value = self->v[loop->slots[n]];
        const double margin = slack * (fabs(value) + model.nominals[loop->slots[n]]);
        if (value < bounds[2 * n] - margin || value > bounds[2 * n + 1] + margin) return false;
    }
    return true;
}

/* Points within the bounds, by turns ever nearer to them and ever farther. */
static double restart_value(int restart, const double *bounds, double nominal, double guess) {
    const double ratio = ldexp(1, restart % 2 ? restart + 1 : -restart);
    if (isfinite(bounds[0]) && isfinite(bounds[1]))
        return (bounds[0] + ratio * bounds[1]) / (1 + ratio);
    if (isfinite(bounds[0])) return bounds[0] + ratio * nominal;
    return isfinite(bounds[1]) ? bounds[1] - ratio * nominal : guess;
}

/* Restarts find roots that clipped steps would not: those stall where the residual falls towards
   a bound. `guess` is followed by room for four more vectors. */
static bool iterate_within_bounds(Instance *self, const Loop *loop, double *guess) {
    const size_t size = loop->size;
    double *v = self->v, *origin = guess + size, *step = origin + size, *bounds = step + size;
    loop->bounds(v, bounds);
    if (iterate(self, loop, origin, step) && is_within(self, loop, bounds, 0)) return true;
    for (int restart = 0; restart < MOST_RESTARTS; restart++) {
        for (size_t n = 0; n < size; n++) {
            const size_t slot = loop->slots[n];
            v[slot] = restart_value(restart, bounds + 2 * n, model.nominals[slot], guess[n]);
        }
        if (iterate(self, loop, origin, step) && is_within(self, loop, bounds, 0)) return true;
    }
    /* A root on a bound may be rounded to the wrong side. */
    for (size_t n = 0; n < size; n++) v[loop->slots[n]] = guess[n];
    return iterate(self, loop, origin, step) && is_within(self, loop, bounds, 1e-8);
}

bool solve_loop(Instance *self, const Loop *loop) {
    const size_t size = loop->size;
    double *v = self->v, *guess = self->newton + size + size * size;
    if (loop->is_linear) {
        for (size_t n = 0; n < size; n++) v[loop->slots[n]] = 0;
        loop->evaluate(v, self->newton);
        if (!divide_by_jacobian(self, loop)) return false;
        for (size_t n = 0; n < size; n++) v[loop->slots[n]] = -self->newton[n];
        return true;
    }
    for (size_t n = 0; n < size; n++) guess[n] = v[loop->slots[n]];
    if (loop->bounds ? iterate_within_bounds(self, loop, guess)
                     : iterate(self, loop, guess + size, guess + 2 * size))
        return true;
    /* The integrator will try a shorter step, from the last solution. */
    for (size_t n = 0; n < size; n++) v[loop->slots[n]] = guess[n];
    return false;
}

/* By the implicit function theorem: the unknowns change so that the residual does not. */
bool solve_loop_tangent(Instance *self, const Loop *loop) {
    for (size_t n = 0; n < loop->size; n++) self->dv[loop->slots[n]] = 0;
    loop->evaluate(self->v, self->newton);
    loop->tangent(self->v, self->dv, self->newton);
    if (!divide_by_jacobian(self, loop)) return false;
    for (size_t n = 0; n < loop->size; n++) self->dv[loop->slots[n]] = -self->newton[n];
    return true;
}
