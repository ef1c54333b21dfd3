/* Stepping a Python block: its attributes are moved here, far faster than Python could. */

/* An input array is refilled in place, unless the block has kept hold of it: then the block must
 * go on seeing the old values there, and Python supplies a new array. Our reference and the
 * attribute's make two. native.py checks that the count is where this expects it. */
INLINE bool kept_elsewhere(const void *array) { return *(const uint32_t *)array > 2; }

INLINE bool write_attribute(Lock *lock, const Step *step, const Attribute *each) {
    const Interpreter *python = lock->python;
    if (each->array) {
        if (python->set_attribute(step->instance, each->name, each->array)) return false;
        int number = (int)(each - step->attributes);
        if (RARELY(kept_elsewhere(each->array)) && !resolve(lock, step, SET, number)) return false;
        narrow(&each->values);
        return true;
    }
    double x = *each->values.cells;
    void *value = each->values.type == FLOAT64 ? python->from_double(x)
                : each->values.type == BOOL    ? python->from_bool(x != 0.0)
                                               : python->from_long((long)x);
    if (!value) return false;
    bool failed = python->set_attribute(step->instance, each->name, value);
    python->drop(value);
    return !failed;
}

/* Returns false, perhaps with an error set, if the value is of no form that it knows. */
INLINE bool read_attribute(const Interpreter *python, void *block, const Attribute *each) {
    void *value = python->get_attribute(block, each->name);
    if (!value) return false;
    bool known = true;
    if (value == each->own) {
        widen(&each->values, each->in_own);
    } else if (each->array) {
        known = python->set_item(each->array, python->ellipsis, value) == 0;
        widen(&each->values, each->values.typed);
    } else {
        double x = python->as_double(value);
        known = !(x == -1.0 && python->error());
        if (each->values.type == INT32) known = known && fabs(x) <= INT32_MAX && x == (int32_t)x;
        *each->values.cells = each->values.type == BOOL ? x != 0.0 : x;
    }
    python->drop(value);
    return known;
}

static bool step_block(Lock *lock, const Step *step, const Rate *rate) {
    const Attribute *each = step->attributes;
    take(lock);
    for (const Attribute *end = each + step->setters; each < end; each++)
        if (!write_attribute(lock, step, each)) return false;

    bool at_home = step->home >= 0 && fchdir(step->home) == 0;
    if (step->seconds) *step->seconds -= seconds_now();
    if (!call_python(lock, step->advance, rate)) return false;
    if (step->seconds) *step->seconds += seconds_now();
    if (at_home) (void)!fchdir(step->scratch); /* At worst, an FMU's litter goes unswept. */

    for (const Attribute *end = each + step->getters; each < end; each++) {
        if (RARELY(!read_attribute(lock->python, step->instance, each))) {
            lock->python->clear_error();
            return resolve(lock, step, GET, 0); /* Python reads them all, or says what is wrong. */
        }
    }
    return true;
}
