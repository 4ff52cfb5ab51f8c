/* The regressions behind the seasonal tests, for LANES samples side by side.
 *
 * _loops.h includes this file. The arrays are described in regressions.py.
 */

/* Copy `size` values, from `offset` on in each sample's `stride`, to every `step`th vector. */
HELPER void NAME(take)(const Fit *fit, Py_ssize_t first, const double *values, Py_ssize_t stride,
                       Py_ssize_t offset, Py_ssize_t size, Reals *vectors, Py_ssize_t step)
{
    const double *rows[LANES];
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = values + Py_MIN(first + lane, fit->count - 1) * stride + offset;
    for (Py_ssize_t i = 0; i < size; i++)
        for (int lane = 0; lane < LANES; lane++)
            memcpy((double *)(vectors + i * step) + lane, rows[lane] + i, sizeof(double));
}

/* Copy `size` vectors to the output, from `offset` on in each sample's `stride`. */
HELPER void NAME(give)(const Fit *fit, Py_ssize_t first, Py_ssize_t stride, Py_ssize_t offset,
                       Py_ssize_t size, const Reals *vectors)
{
    for (int lane = 0; lane < LANES && first + lane < fit->count; lane++) {
        double *row = fit->out + (first + lane) * stride + offset;
        for (Py_ssize_t i = 0; i < size; i++)
            memcpy(row + i, (const double *)(vectors + i) + lane, sizeof(double));
    }
}

/* Add left[p] right[b] to sums[p * rights + b], over `times` rows of `width` vectors. */
HELPER void NAME(add_products)(const Reals *left, Py_ssize_t lefts, const Reals *right,
                               Py_ssize_t rights, Py_ssize_t times, Py_ssize_t width, Reals *sums)
{
    const Reals zero = {0};
    for (Py_ssize_t p = 0; p < lefts; p += GROUP)
        for (Py_ssize_t b = 0; b < rights; b++) {
            Reals own[GROUP] = {zero, zero, zero, zero, zero, zero, zero, zero};
            for (Py_ssize_t at = 0; at < times * width; at += width) {
#define ADD(k) own[k] += left[at + p + k] * right[at + b]
                ADD(0), ADD(1), ADD(2), ADD(3), ADD(4), ADD(5), ADD(6), ADD(7);
#undef ADD
            }
            for (int k = 0; k < GROUP && p + k < lefts; k++)
                sums[(p + k) * rights + b] += own[k];
        }
}

TARGET static void NAME(moments)(const Fit *fit)
{
    const Reals zero = {0};
    const Py_ssize_t fixed = fit->shapes[0][1], series = fit->shapes[1][1], width = fixed + series;
    const Py_ssize_t given = fit->shapes[0][2], length = given - 1;
    const Py_ssize_t order = fit->options[0], cycle = fit->options[1];
    const Py_ssize_t lagged = (order + 1) * width * series, products = lagged + fixed * fixed;
    const Py_ssize_t ends = order * width, stride = products + 2 * ends;
    /* A row for each time. The zeros after the last let every lag run over all the rows. */
    Reals *sums = (Reals *)fit->scratch, *means = sums + products, *rows = means + cycle * width;
    const Py_ssize_t size = length * width, span = cycle * width, block = Py_MAX(16, 320 / width);
    for (Py_ssize_t first = 0; first < fit->count; first += LANES) {
        for (Py_ssize_t k = 0; k < products + span; k++)
            sums[k] = zero;
        for (Py_ssize_t from = 0, season = 0; from < length; from += block) {
            Py_ssize_t times = Py_MIN(block, length - from);
            Reals *row = rows + from * width;
            for (Py_ssize_t a = 0; a < fixed; a++)
                NAME(take)(fit, first, fit->arrays[0], fixed * given, a * given + from, times,
                           row + a, width);
            for (Py_ssize_t b = 0; b < series; b++)
                NAME(take)(fit, first, fit->arrays[1], series * given, b * given + from, times + 1,
                           row + fixed + b, width);
            for (; times--; row += width) {
                for (Py_ssize_t b = fixed; b < width; b++)
                    row[b] = row[width + b] - row[b];
                for (Py_ssize_t a = 0; cycle && a < width; a++)
                    means[season * width + a] += row[a];
                season = season + 1 < cycle ? season + 1 : 0;
            }
        }
        for (Py_ssize_t k = 0; k < span; k++)
            means[k] /= (double)((length - 1 - k / width) / cycle + 1);
        for (Py_ssize_t from = 0; span && from < size; from += span)
            for (Py_ssize_t k = 0; k < Py_MIN(span, size - from); k++)
                rows[from + k] -= means[k];
        for (Py_ssize_t k = 0; k < ends + width + GROUP; k++)
            rows[size + k] = zero;
        for (Py_ssize_t from = 0; from < length; from += block) {
            Py_ssize_t times = Py_MIN(block, length - from);
            const Reals *row = rows + from * width;
            NAME(add_products)(row, ends + width, row + fixed, series, times, width, sums);
            NAME(add_products)(row, fixed, row, fixed, times, width, sums + lagged);
        }
        NAME(give)(fit, first, stride, 0, products, sums);
        NAME(give)(fit, first, stride, products, ends, rows);
        NAME(give)(fit, first, stride, products + ends, ends, rows + size - ends);
    }
}

HELPER Reals NAME(dot)(const Reals *left, const Reals *right, Py_ssize_t size)
{
    const Reals zero = {0};
    Reals a = zero, b = zero, c = zero, d = zero;
    Py_ssize_t k = 0;
    for (; k + 4 <= size; k += 4) {
        a += left[k] * right[k], b += left[k + 1] * right[k + 1];
        c += left[k + 2] * right[k + 2], d += left[k + 3] * right[k + 3];
    }
    for (; k < size; k++)
        a += left[k] * right[k];
    return (a + b) + (c + d);
}

TARGET static void NAME(cholesky)(const Fit *fit)
{
    const Reals zero = {0};
    const Py_ssize_t height = fit->shapes[0][1], order = fit->shapes[0][2];
    const Py_ssize_t removed = fit->shapes[1][1], width = removed + order;
    /* The removed rows stand before the factor as columns, so one sum takes off both. */
    Reals *floors = (Reals *)fit->scratch, *rows = floors + order;
    for (Py_ssize_t first = 0; first < fit->count; first += LANES) {
        NAME(take)(fit, first, fit->arrays[2], order, 0, order, floors, 1);
        for (Py_ssize_t k = 0; k < height * width; k++)
            rows[k] = zero;
        for (Py_ssize_t k = 0; k < removed; k++)
            NAME(take)(fit, first, fit->arrays[1], removed * order, k * order, order, rows + k,
                       width);
        for (Py_ssize_t i = 0; i < height; i++)
            NAME(take)(fit, first, fit->arrays[0], height * order, i * order, Py_MIN(i + 1, order),
                       rows + i * width + removed, 1);
        for (Py_ssize_t j = 0; j < order; j++) {
            const Py_ssize_t at = removed + j;
            Reals *own = rows + j * width, pivot = own[at] - NAME(dot)(own, own, at), inverse;
            double roots[LANES], least[LANES];
            memcpy(roots, &pivot, sizeof roots), memcpy(least, floors + j, sizeof least);
            for (int lane = 0; lane < LANES; lane++) {
                int unused = least[lane] < 0;
                roots[lane] = unused ? 1 : roots[lane] > least[lane] ? sqrt(roots[lane]) : NAN;
                least[lane] = unused ? 0 : 1 / roots[lane];
            }
            memcpy(own + at, roots, sizeof roots), memcpy(&inverse, least, sizeof least);
            for (Reals *row = own + width; row < rows + height * width; row += width)
                row[at] = (row[at] - NAME(dot)(row, own, at)) * inverse;
        }
        for (Py_ssize_t i = 0; i < height; i++)
            NAME(give)(fit, first, height * order, i * order, order, rows + i * width + removed);
    }
}

/* Take from `values` their projections on `count` orthonormal rows, four in a pass. */
HELPER void NAME(project_off)(Reals *values, Py_ssize_t length, const double *rows, Py_ssize_t count)
{
    const Reals zero = {0};
    for (; count > 0; count -= 4, rows += 4 * length) {
        const double *b = rows + (count > 1) * length, *c = b + (count > 2) * length;
        const double *d = c + (count > 3) * length;
        Reals on_a = zero, on_b = zero, on_c = zero, on_d = zero;
        for (Py_ssize_t t = 0; t < length; t++) {
            on_a += rows[t] * values[t], on_b += b[t] * values[t];
            on_c += c[t] * values[t], on_d += d[t] * values[t];
        }
        on_b *= (double)(count > 1), on_c *= (double)(count > 2), on_d *= (double)(count > 3);
        for (Py_ssize_t t = 0; t < length; t++)
            values[t] -= (rows[t] * on_a + b[t] * on_b) + (c[t] * on_c + d[t] * on_d);
    }
}

TARGET static void NAME(running_sums)(const Fit *fit)
{
    const Reals zero = {0};
    const Py_ssize_t given = fit->shapes[0][1], terms = fit->shapes[2][0];
    const Py_ssize_t length = fit->shapes[2][1], lags = given - length, reach = fit->options[0];
    /* Lags 1 and up, and then the residuals, each net of all before it. */
    Reals *squares = (Reals *)fit->scratch, *columns = squares + lags + 1;
    const Reals *residuals = columns + lags * length;
    for (Py_ssize_t first = 0; first < fit->count; first += LANES) {
        for (Py_ssize_t j = 0; j <= lags; j++) {
            Reals *own = columns + j * length;
            NAME(take)(fit, first, fit->arrays[0], given, j < lags ? lags - 1 - j : lags, length,
                       own, 1);
            NAME(project_off)(own, length, fit->arrays[1], fit->shapes[1][0]);
            for (Py_ssize_t k = 0; k < j; k++) {
                const Reals *other = columns + k * length;
                Reals slope = NAME(dot)(own, other, length) / squares[k];
                for (Py_ssize_t t = 0; t < length; t++)
                    own[t] -= slope * other[t];
            }
            if (j < lags)
                squares[j] = NAME(dot)(own, own, length) + DBL_MIN;
        }
        for (Py_ssize_t k = 0; k < terms; k++) {
            const double *term = fit->arrays[2] + k * length;
            Reals now = zero, then = zero, totals[2] = {zero, zero};
            for (Py_ssize_t t = 0; t < length + reach - 1; t++) {
                if (t < length)
                    now += term[t] * residuals[t], totals[0] += now * now;
                if (t >= reach)
                    then += term[t - reach] * residuals[t - reach];
                totals[1] += (now - then) * (now - then);
            }
            NAME(give)(fit, first, 2 * terms, 2 * k, 2, totals);
        }
    }
}
