/* Setting, stepping and getting FMI 2 and FMI 3 FMUs. */

typedef int Fmi2Transfer(void *, const uint32_t *, size_t, void *);
typedef int Fmi3Transfer(void *, const uint32_t *, size_t, void *, size_t);
typedef int Fmi2DoStep(void *, double, double, int);
typedef int Fmi3DoStep(void *, double, double, bool, bool *, bool *, bool *, double *);

INLINE unsigned transfer_values(const Transfer *each, void *instance, bool fmi3) {
    size_t count = each->count, size = (size_t)each->values.size;
    void *typed = each->values.typed;
    return (unsigned)(fmi3
        ? ((Fmi3Transfer *)each->function)(instance, each->references, count, typed, size)
        : ((Fmi2Transfer *)each->function)(instance, each->references, count, typed));
}

static bool recover(Lock *lock, const Step *step, int call, int status) {
    if (!resolve(lock, step, call, status)) return false;
    release(lock);
    return true;
}

/* A `plain` FMU has one setter and one getter, both FLOAT64, and is not being profiled. Most are,
 * and with that known at compile time the loops and tests here fall away. */
INLINE bool step_fmu(Lock *lock, Clock *clock, const Step *step, const Rate *rate, bool fmi3,
                     bool plain) {
    const Transfer *each = step->transfers;
    const bool timed = !plain && step->seconds;
    unsigned status;

    clock->activity = step->activity + SET;
    for (const Transfer *end = each + (plain ? 1 : step->setters); each < end; each++) {
        if (!plain && each->values.type != FLOAT64) narrow(&each->values);
        status = transfer_values(each, step->instance, fmi3);
        if (RARELY(status > FMI_WARNING) && !recover(lock, step, SET, (int)status)) return false;
    }

    /* The last argument of each says that no state from before this step will be restored. */
    clock->activity = step->activity + STEP;
    if (timed) *step->seconds -= seconds_now();
    bool flagged = false;
    if (fmi3) {
        StepFlags *flags = step->flags;
        flags->event_handling_needed = flags->terminate = flags->early_return = false;
        status = (unsigned)((Fmi3DoStep *)step->do_step)(
            step->instance, rate->t, rate->dt, true, &flags->event_handling_needed,
            &flags->terminate, &flags->early_return, &flags->last_successful_time);
        flagged = flags->event_handling_needed || flags->terminate || flags->early_return;
    } else {
        status = (unsigned)((Fmi2DoStep *)step->do_step)(step->instance, rate->t, rate->dt, 1);
    }
    if (timed) *step->seconds += seconds_now();
    if (RARELY(status > FMI_WARNING || flagged) && !recover(lock, step, STEP, (int)status))
        return false;

    clock->activity = step->activity + GET;
    for (const Transfer *end = each + (plain ? 1 : step->getters); each < end; each++) {
        status = transfer_values(each, step->instance, fmi3);
        if (RARELY(status > FMI_WARNING) && !recover(lock, step, GET, (int)status)) return false;
        if (!plain && each->values.type != FLOAT64) widen(&each->values, each->values.typed);
    }
    return check_outputs(lock, step);
}

/* Steps `op` and the `alike` operations after it, which have its kind and rate. Returns the last. */
#define DEFINE_STEPPER(name, fmi3, plain) \
    static const Operation *name(Lock *lock, Clock *clock, const Operation *op) { \
        const Rate *rate = op->rate; \
        for (const Operation *last = op + op->alike;; op++) { \
            if (!step_fmu(lock, clock, &op->step, rate, fmi3, plain)) return NULL; \
            if (op == last) return op; \
        } \
    }
DEFINE_STEPPER(step_fmi2, false, false)
DEFINE_STEPPER(step_fmi3, true, false)
DEFINE_STEPPER(step_plain_fmi2, false, true)
DEFINE_STEPPER(step_plain_fmi3, true, true)

static const Operation *(*const STEPPERS[])(Lock *, Clock *, const Operation *) = {
    [STEP_FMI2] = step_fmi2, [STEP_FMI3] = step_fmi3,
    [PLAIN_FMI2] = step_plain_fmi2, [PLAIN_FMI3] = step_plain_fmi3,
};
