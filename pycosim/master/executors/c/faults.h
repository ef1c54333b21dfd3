/* Faults, with the arithmetic of faults.py. */

static uint64_t mix(uint64_t bits) {
    bits += 0x9E3779B97F4A7C15u;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9u;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBu;
    return bits ^ (bits >> 31);
}

static double uniform(uint64_t key, int64_t tick, uint64_t draw) {
    return (double)((mix(mix(key ^ mix((uint64_t)tick)) + draw) >> 11) + 1) / 0x1p53;
}

static double delayed(const Disturb *fault, double *state, double tick, double x) {
#define ENTRY(number) (state + 2 + 2 * ((number) % fault->capacity))
    int64_t count = (int64_t)state[0], used = (int64_t)state[1];
    if (count == 0 || tick >= ENTRY(count - 1)[0] + (double)fault->spacing) {
        ENTRY(count)[0] = tick;
        count++;
    }
    if (ENTRY(count - 1)[0] == tick) ENTRY(count - 1)[1] = x;
    while (used + 1 < count && ENTRY(used + 1)[0] <= tick - (double)fault->delay) used++;
    state[0] = (double)count;
    state[1] = (double)used;
    return fault->delay == 0 ? x : ENTRY(used)[1];
#undef ENTRY
}

static double profile(const Disturb *fault, double elapsed) {
    int64_t after = 0, beyond = fault->points;
    while (after < beyond) {
        int64_t middle = (after + beyond) / 2;
        if (elapsed < fault->times[middle]) beyond = middle;
        else after = middle + 1;
    }
    if (after == 0) return fault->values[0];
    const double *t = fault->times + after - 1, *v = fault->values + after - 1;
    if (after == fault->points) return v[0];
    return v[0] + (v[1] - v[0]) * ((elapsed - t[0]) / (t[1] - t[0]));
}

static void disturb(const Disturb *fault, const Rate *rate, const Program *program) {
    const double two_pi = 6.283185307179586;
    int64_t tick = fault->at_end ? rate->due : rate->begun;
    double *x = program->cells + fault->cell, *state = program->cells + fault->state;
    double earlier = fault->effect == DELAY ? delayed(fault, state, (double)tick, *x) : 0.0;
    int64_t gate = fault->gated_at_start ? rate->begun : tick;
    if (gate < fault->start || gate >= fault->end) return;
    double elapsed = (double)(tick - fault->start) / program->clock->ticks_per_second;
    uint64_t key = fault->noise_key ^ mix(program->seed);
    switch ((enum Effect)fault->effect) {
    case BIAS: *x += fault->value; break;
    case RAMP: *x += fault->value * elapsed; break;
    case GAIN: *x *= fault->value; break;
    case FREEZE:
        if ((double)tick <= state[0]) {
            state[0] = (double)tick;
            state[1] = *x;
        }
        *x = state[1];
        break;
    case REPLACE:
        if (uniform(key, tick, 0) <= fault->probability) *x = fault->value;
        break;
    case NOISE: {
        double radius = sqrt(-2.0 * log(uniform(key, tick, 0)));
        *x += fault->value * (radius * cos(two_pi * uniform(key, tick, 1)));
        break;
    }
    case DELAY: *x = earlier; break;
    case SINE: *x += fault->value * sin(fault->frequency * elapsed); break;
    case PROFILE_ADD: *x += profile(fault, elapsed); break;
    case PROFILE_MULTIPLY: *x *= profile(fault, elapsed); break;
    case PROFILE_REPLACE: *x = profile(fault, elapsed); break;
    }
}
