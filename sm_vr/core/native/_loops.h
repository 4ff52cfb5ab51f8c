/* The loops, for LANES samples side by side in one vector.
 *
 * _loops.c includes this file once for each instruction set, with LANES, TARGET and NAME defined.
 * A sample's result does not depend on which samples share its vector or its call.
 */

#if LANES > 1
typedef double NAME(Reals) __attribute__((vector_size(8 * LANES)));
typedef uint64_t NAME(Words) __attribute__((vector_size(8 * LANES)));
#else
typedef double NAME(Reals);
typedef uint64_t NAME(Words);
#endif
#define Reals NAME(Reals)
#define Words NAME(Words)
#define HELPER TARGET static INLINE

/* `value`, negated in each lane whose top bit is set. */
HELPER Reals NAME(flipped)(const double *value, Words bits)
{
    uint64_t pattern;
    Reals result;
    memcpy(&pattern, value, sizeof pattern);
    bits = (bits & ((uint64_t)1 << 63)) ^ pattern;
    memcpy(&result, &bits, sizeof result);
    return result;
}

/* Lay out the lanes' signs side by side, 64 to a word, with a set bit for a minus. */
HELPER void NAME(unpack)(const Work *work, const int64_t *starts, Words *minuses)
{
    for (int lane = 0; lane < LANES; lane++)
        for (Py_ssize_t t = 0; t < work->length; t += 64) {
            uint64_t word = ~word_at(work->bits, work->bytes, starts[lane] + t);
            memcpy((uint64_t *)(minuses + (t >> 6)) + lane, &word, sizeof word);
        }
}

HELPER Reals NAME(mean)(const Work *work, const Words *minuses)
{
    const Reals zero = {0};
    Reals sum = zero;
    for (Py_ssize_t from = 0; from < work->length; from += 64) {
        Py_ssize_t t = from, end = Py_MIN(from + 64, work->length);
        Words bits = minuses[from >> 6];
        Reals even = zero, odd = zero;
        for (; t + 1 < end; t += 2, bits <<= 2) {
            even += NAME(flipped)(work->values + t, bits);
            odd += NAME(flipped)(work->values + t + 1, bits << 1);
        }
        if (t < end)
            even += NAME(flipped)(work->values + t, bits);
        sum += even + odd;
    }
    return sum / (double)work->length;
}

/* Store at `slot` what `kind` keeps of the deviation e: its running sum, itself or its square. */
HELPER void NAME(keep)(int kind, Reals e, Reals *slot, Reals *level, Reals *total)
{
    *total += e * e;
    *slot = kind == OVERLAPPING ? (*level += e) : kind == PRODUCTS ? e : e * e;
}

/* Fill `size` slots, at most 64, from time t on. Returns the sum of the squared deviations. */
HELPER Reals NAME(fill)(const Work *work, int kind, const int64_t *starts, const Words *minuses,
                        Reals mean, Py_ssize_t t, Py_ssize_t size, Reals *slots)
{
    const double *values = work->values + t;
    Reals level = slots[-1], total = {0};
    if (work->bits) {
        Words bits = minuses[t >> 6];
        Reals odd = {0};
        Py_ssize_t i = 0;
        for (; i + 1 < size; i += 2, bits <<= 2) {
            NAME(keep)(kind, NAME(flipped)(values + i, bits) - mean, slots + i, &level, &total);
            NAME(keep)(kind, NAME(flipped)(values + i + 1, bits << 1) - mean, slots + i + 1, &level,
                       &odd);
        }
        if (i < size)
            NAME(keep)(kind, NAME(flipped)(values + i, bits) - mean, slots + i, &level, &total);
        return total + odd;
    }
    for (int lane = 0; lane < LANES; lane++)
        for (Py_ssize_t i = 0; i < size; i++)
            memcpy((double *)(slots + i) + lane, values + starts[lane] + i, sizeof(double));
    for (Py_ssize_t i = 0; i < size; i++)
        NAME(keep)(kind, slots[i], slots + i, &level, &total);
    return total;
}

HELPER Reals NAME(added)(int kind, Reals sum, Reals now, Reals then)
{
    return kind == OVERLAPPING ? sum + (now - then) * (now - then) : sum + now * then;
}

HELPER void NAME(add_terms)(int kind, int count, const Reals *slot, const int64_t *lags, Reals *sums)
{
    sums[0] = NAME(added)(kind, sums[0], *slot, *(slot - lags[0]));
    sums[1] = NAME(added)(kind, sums[1], *slot, *(slot - lags[1]));
    if (count == 2)
        return;
    sums[2] = NAME(added)(kind, sums[2], *slot, *(slot - lags[2]));
    sums[3] = NAME(added)(kind, sums[3], *slot, *(slot - lags[3]));
}

/* Add the terms of `size` slots to the sums of `count` lags, which is two or four. A lag reaches back
   from slot `lag - past` on. */
HELPER void NAME(gather)(int kind, int count, const Reals *slots, Py_ssize_t size, Py_ssize_t past,
                         const int64_t *lags, Reals *sums)
{
    const Reals zero = {0};
    Py_ssize_t all = Py_MIN(size, Py_MAX(0, lags[count - 1] - past));
    for (int k = 0; k < count - 1; k++)
        for (Py_ssize_t i = Py_MAX(0, lags[k] - past); i < all; i++)
            sums[k] = NAME(added)(kind, sums[k], slots[i], slots[i - lags[k]]);
    /* Two sets of sums, so that no addition waits for the one before. */
    Reals even[4] = {zero, zero, zero, zero}, odd[4] = {zero, zero, zero, zero};
    const Reals *slot = slots + all;
    for (; slot + 1 < slots + size; slot += 2) {
        NAME(add_terms)(kind, count, slot, lags, even);
        NAME(add_terms)(kind, count, slot + 1, lags, odd);
    }
    if (slot < slots + size)
        NAME(add_terms)(kind, count, slot, lags, even);
    sums[0] += even[0] + odd[0], sums[1] += even[1] + odd[1];
    sums[2] += even[2] + odd[2], sums[3] += even[3] + odd[3];
}

/* All the sums of the samples from `first` on that fit in one vector. */
HELPER void NAME(samples)(const Work *work, int kind, Py_ssize_t first)
{
    const Reals zero = {0};
    const Py_ssize_t longest = work->longest;
    Reals *sums = (Reals *)work->scratch, *line = sums + 1 + work->padded;
    int64_t starts[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        Py_ssize_t row = Py_MIN(first + lane, work->count - 1);
        starts[lane] = work->bits ? work->starts[row] : row * work->length;
    }
    Words *minuses = (Words *)(line + work->slots);
    if (work->bits)
        NAME(unpack)(work, starts, minuses);
    Reals mean = work->demean ? NAME(mean)(work, minuses) : zero;
    for (Py_ssize_t k = 0; k <= work->padded; k++)
        sums[k] = zero;
    /* Only the last `longest` slots are needed again, so a short line stays in the cache. */
    Reals *slots = line + longest;
    slots[-1] = zero;
    for (Py_ssize_t t = 0; t < work->length; t += BLOCK, slots += BLOCK) {
        Py_ssize_t size = Py_MIN(BLOCK, work->length - t);
        if (slots + size > line + work->slots) {
            memmove(line, slots - longest, longest * sizeof(Reals));
            slots = line + longest;
        }
        for (Py_ssize_t i = 0; i < size; i += 64)
            sums[0] += NAME(fill)(work, kind, starts, minuses, mean, t + i, Py_MIN(64, size - i),
                                  slots + i);
        /* The running sums have one more slot behind them: the zero from which they start. */
        Py_ssize_t past = t + (kind == OVERLAPPING), k = 0;
        for (; k + 2 < work->columns - 1; k += 4)
            NAME(gather)(kind, 4, slots, size, past, work->lags + k, sums + 1 + k);
        if (k < work->padded)
            NAME(gather)(kind, 2, slots, size, past, work->lags + k, sums + 1 + k);
    }
    for (int lane = 0; lane < LANES && first + lane < work->count; lane++)
        for (Py_ssize_t k = 0; k < work->columns; k++)
            memcpy(work->out + (first + lane) * work->columns + k, (double *)(sums + k) + lane,
                   sizeof(double));
}

TARGET static void NAME(run)(const Work *work)
{
    /* With `kind` a constant, the compiler makes a loop without branches for each. */
    for (Py_ssize_t first = 0; first < work->count; first += LANES) {
        if (work->kind == OVERLAPPING)
            NAME(samples)(work, OVERLAPPING, first);
        else if (work->kind == PRODUCTS)
            NAME(samples)(work, PRODUCTS, first);
        else
            NAME(samples)(work, SQUARED_PRODUCTS, first);
    }
}

HELPER Reals NAME(load)(const double *values)
{
    Reals result;
    memcpy(&result, values, sizeof result);
    return result;
}

/* One row's dot products with GROUP others. Here the lanes run along time. */
HELPER void NAME(dots)(const double *row, const double **others, const Py_ssize_t *lengths,
                       Py_ssize_t shortest, double *totals)
{
    const Reals zero = {0};
    Reals sums[GROUP];
    Py_ssize_t t = 0;
    for (int k = 0; k < GROUP; k++)
        sums[k] = zero;
    for (; t + LANES <= shortest; t += LANES) {
        Reals own = NAME(load)(row + t);
#define ADD(k) sums[k] += own * NAME(load)(others[k] + t)
        ADD(0), ADD(1), ADD(2), ADD(3), ADD(4), ADD(5), ADD(6), ADD(7);
#undef ADD
    }
    for (int k = 0; k < GROUP; k++) {
        double lanes[LANES], total = 0;
        memcpy(lanes, sums + k, sizeof lanes);
        for (int lane = 0; lane < LANES; lane++)
            total += lanes[lane];
        for (Py_ssize_t i = t; i < lengths[k]; i++)
            total += row[i] * others[k][i];
        totals[k] = total;
    }
}

TARGET static void NAME(cross)(const Cross *work)
{
    const Py_ssize_t length = work->length, pairs = work->lags * work->lefts;
    for (Py_ssize_t sample = 0; sample < work->count; sample++)
        for (Py_ssize_t first = 0; first < pairs; first += GROUP) {
            const double *others[GROUP];
            Py_ssize_t lengths[GROUP];
            for (int k = 0; k < GROUP; k++) {
                Py_ssize_t pair = Py_MIN(first + k, pairs - 1), lag = pair / work->lefts;
                others[k] = work->left + (sample * work->lefts + pair % work->lefts) * length + lag;
                lengths[k] = length - lag;
            }
            for (Py_ssize_t j = 0; j < work->rights; j++) {
                double totals[GROUP];
                NAME(dots)(work->right + (sample * work->rights + j) * length, others, lengths,
                           lengths[GROUP - 1], totals);
                for (int k = 0; k < GROUP && first + k < pairs; k++)
                    work->out[(sample * pairs + first + k) * work->rights + j] = totals[k];
            }
        }
}

/* Turn shocks into the paths of a vector autoregression, with samples side by side again. */
TARGET static void NAME(recur)(const Recursion *work)
{
    const Reals zero = {0};
    const Py_ssize_t width = work->width, length = work->length, terms = work->terms;
    Reals *line = (Reals *)work->scratch + terms;
    for (Py_ssize_t k = 1; k <= terms; k++)
        line[-k] = zero;
    for (Py_ssize_t first = 0; first < work->count; first += LANES) {
        double *rows[LANES];
        for (int lane = 0; lane < LANES; lane++)
            rows[lane] = work->paths + Py_MIN(first + lane, work->count - 1) * width * length;
        for (Py_ssize_t i = 0; i < width; i++)
            for (Py_ssize_t t = 0; t < length; t++)
                for (int lane = 0; lane < LANES; lane++)
                    memcpy((double *)(line + t * width + i) + lane, rows[lane] + i * length + t, 8);
        for (Py_ssize_t t = work->start; t < length; t++)
            for (Py_ssize_t i = 0; i < width; i++) {
                const Reals *past = line + t * width - terms;
                const double *weights = work->weights + i * terms;
                Reals even = line[t * width + i], odd = zero;
                Py_ssize_t k = 0;
                for (; k + 1 < terms; k += 2)
                    even += weights[k] * past[k], odd += weights[k + 1] * past[k + 1];
                line[t * width + i] = k < terms ? even + odd + weights[k] * past[k] : even + odd;
            }
        for (Py_ssize_t i = 0; i < width; i++)
            for (Py_ssize_t t = 0; t < length; t++)
                for (int lane = 0; lane < LANES; lane++)
                    memcpy(rows[lane] + i * length + t, (double *)(line + t * width + i) + lane, 8);
    }
}

#include "_regressions.h"

#undef Reals
#undef Words
#undef HELPER
#undef LANES
#undef TARGET
#undef NAME
