/* The compiled inner loop. It runs the operations of operations.py exactly as python.py does.
 * It needs no header of Python or FMI: every function that it calls arrives as a pointer. */

#define _POSIX_C_SOURCE 200809L
#include "program.h"

#include "blocks.h"
#include "faults.h"
#include "fmus.h"

INLINE bool run_operations(Lock *lock, const Program *program) {
    double *cells = program->cells;
    Clock *clock = program->clock;
    const Operation *end = program->operations + program->operation_count;
    for (const Operation *op = program->operations; op < end; op++) {
        if (!op->rate->active) continue;
        if (op->kind >= STEP_FMI2) {
            release(lock);
            if (!(op = STEPPERS[op->kind](lock, clock, op))) return false;
        } else if (op->kind == COPY) {
            const Copy copy = op->copy;
            for (int64_t i = 0; i < copy.count; i++) cells[copy.targets[i]] = cells[copy.sources[i]];
        } else if (op->kind >= STEP_PYTHON) {
            clock->activity = op->step.activity + STEP;
            bool stepped = op->kind == STEP_BLOCK ? step_block(lock, &op->step, op->rate)
                                                  : call_python(lock, op->step.advance, op->rate);
            if (!stepped || !check_outputs(lock, &op->step)) return false;
        } else if (op->kind == CONVERT) {
            const Convert *convert = &op->convert;
            cells[convert->target] = convert->gain * cells[convert->source] + convert->offset;
        } else if (op->kind == DISTURB) {
            disturb(op->disturb, op->rate, program);
        } else {
            clock->activity = IDLE;
            if (!call_python(lock, op->function, op->rate)) return false;
        }
    }
    clock->activity = IDLE;
    return true;
}

INLINE void begin_instant(const Program *program) {
    const Clock *clock = program->clock;
    for (int64_t i = 0; i < program->rate_count; i++) {
        Rate *rate = program->rates[i];
        rate->active = rate->due == clock->now;
        if (!rate->active) continue;
        bool last = clock->now + rate->period >= clock->stop;
        rate->begun = clock->now;
        rate->t = rate->end_time;
        rate->due = last ? clock->stop : clock->now + rate->period;
        rate->end_time = last ? clock->stop_time : (double)rate->due / clock->ticks_per_second;
        rate->dt = (double)(rate->due - rate->begun) / clock->ticks_per_second;
        if (last && rate->t + rate->dt > clock->stop_time) rate->dt = clock->stop_time - rate->t;
    }
}

/* Returns whether every stream has room for another row. */
INLINE bool end_instant(const Program *program) {
    int64_t now = program->rates[0]->due;
    for (int64_t i = 1; i < program->rate_count; i++)
        if (program->rates[i]->due < now) now = program->rates[i]->due;
    program->clock->now = now;

    bool room = true;
    for (int64_t i = 0; i < program->stream_count; i++) {
        const Stream stream = program->streams[i];
        if (stream.rate->due != now) continue;
        int64_t written = stream.counters[0];
        double *row = stream.ring + written % stream.capacity;
        row[0] = stream.rate->end_time;
        for (int64_t j = 0; j < stream.count; j++)
            row[(j + 1) * stream.stride] = program->cells[stream.sources[j]];
        /* Another process may be reading: the row must be whole before it counts. */
        __atomic_store_n(&stream.counters[0], written + 1, __ATOMIC_RELEASE);
        int64_t taken = __atomic_load_n(&stream.counters[1], __ATOMIC_ACQUIRE);
        if (written + 1 - taken >= stream.capacity) room = false;
    }
    return room;
}

EXPORT void run_once(const Program *program) {
    Lock lock = {&program->python, NULL};
    run_operations(&lock, program);
    take(&lock);
}

EXPORT void run_loop(const Program *program, int64_t until) {
    Lock lock = {&program->python, NULL};
    while (program->clock->now < until) {
        begin_instant(program);
        if (!run_operations(&lock, program)) break;
        if (!end_instant(program) || program->clock->pause) break;
    }
    take(&lock);
}
