/* Sums over lags for a stack of samples: the bootstrap's hot loops. lag_sums.py is their face.
 *
 * This file checks the buffers and picks the instructions; the arithmetic is in _loops.h.
 */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

/* setup.py sees to this. If it ever fails to, no kernel is better than one that slow. */
#if defined(__GNUC__) && !defined(__OPTIMIZE__)
#error "Without optimisation these loops are slower than NumPy. Compile them with -O3."
#endif

enum { OVERLAPPING, PRODUCTS, SQUARED_PRODUCTS };
/* The times that are filled in before their terms are summed, and the bytes of the widest vector. */
enum { BLOCK = 128, WIDEST = 64 };
/* The dot products that share one pass over a row. */
enum { GROUP = 8 };

typedef struct {
    int kind, demean;
    Py_ssize_t count, length, columns;
    /* Without `bits`, `count` rows of `length` values. With them, one row, whose signs in sample i
       are the bits from starts[i] on. */
    const double *values;
    const uint8_t *bits;
    const int64_t *starts;
    Py_ssize_t bytes;
    /* The rising lags, with the last repeated up to a multiple of four. */
    const int64_t *lags;
    Py_ssize_t padded, longest;
    /* Room for the vectors of 1 + padded sums, of the slots, and of the signs. */
    void *scratch;
    Py_ssize_t slots;
    double *out;
} Work;

/* For `count` samples, the products of `lefts` rows with `rights` rows at lags from zero up. */
typedef struct {
    Py_ssize_t count, length, lags, lefts, rights;
    const double *left, *right;
    double *out;
} Cross;

/* `count` samples of `width` series. From `start` on, each value gains a weighted sum of the `terms`
   values before its time, the oldest first. */
typedef struct {
    Py_ssize_t count, width, length, terms, start;
    const double *weights;
    double *paths;
    void *scratch;
} Recursion;

/* One of the regressions of regressions.py, on `count` samples. */
enum { MOMENTS, CHOLESKY, RUNNING_SUMS, FITS };
typedef struct {
    Py_ssize_t count, options[2];
    const double *arrays[3];
    const Py_ssize_t *shapes[3];
    double *out;
    void *scratch;
} Fit;

#ifdef __GNUC__
#define INLINE inline __attribute__((always_inline))
#else
#define INLINE inline
#endif

/* The 64 bits from `position` on, in the order of numpy.unpackbits; zeros past the end. */
static INLINE uint64_t word_at(const uint8_t *bits, Py_ssize_t bytes, int64_t position)
{
    uint8_t tail[9] = {0};
    const uint8_t *b = bits + (position >> 3);
    if (bits + bytes - b < 9)
        b = memcpy(tail, b, bits + bytes - b);
    uint64_t word = (uint64_t)b[0] << 56 | (uint64_t)b[1] << 48 | (uint64_t)b[2] << 40 |
                    (uint64_t)b[3] << 32 | (uint64_t)b[4] << 24 | (uint64_t)b[5] << 16 |
                    (uint64_t)b[6] << 8 | b[7];
    return word << (position & 7) | b[8] >> (8 - (position & 7));
}

#if defined(__GNUC__) && !defined(SM_VR_SCALAR)
#define LANES 2
#else
#define LANES 1
#endif
#define TARGET
#define NAME(name) name##_portable
#include "_loops.h"

/* On Windows, GCC does not align the stack for wide vectors. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define WIDE_VECTORS

#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define NAME(name) name##_avx2
#include "_loops.h"

#define LANES 8
#define TARGET __attribute__((target("avx512f,fma")))
#define NAME(name) name##_avx512
#include "_loops.h"
#endif

typedef struct {
    const char *name;
    void (*run)(const Work *);
    void (*cross)(const Cross *);
    void (*recur)(const Recursion *);
    void (*fits[FITS])(const Fit *);
} Variant;
#define VARIANT(name) (Variant){#name, run_##name, cross_##name, recur_##name, \
                                {moments_##name, cholesky_##name, running_sums_##name}}

/* List the variants that this processor can run, the fastest first, and return their number. */
static int usable(Variant variants[3])
{
    int count = 0;
#ifdef WIDE_VECTORS
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("fma"))
        variants[count++] = VARIANT(avx512);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        variants[count++] = VARIANT(avx2);
#endif
    variants[count++] = VARIANT(portable);
    return count;
}

static PyObject *instructions(PyObject *module, PyObject *unused)
{
    Variant variants[3];
    int count = usable(variants);
    PyObject *names = PyTuple_New(count);
    for (int k = 0; names && k < count; k++) {
        PyObject *name = PyUnicode_FromString(variants[k].name);
        if (!name || PyTuple_SetItem(names, k, name) < 0)
            Py_CLEAR(names);
    }
    return names;
}

static int choose(const char *name, Variant *chosen)
{
    Variant variants[3];
    for (int k = usable(variants) - 1; k >= 0; k--)
        if (!strcmp(name, variants[k].name)) {
            *chosen = variants[k];
            return 0;
        }
    PyErr_Format(PyExc_ValueError, "This processor cannot run '%s'.", name);
    return -1;
}

static int refuse(const char *message)
{
    PyErr_SetString(PyExc_ValueError, message);
    return -1;
}

/* Borrow an aligned, C-contiguous array whose type has one of the struct module's `codes`. */
static int borrow(PyObject *array, Py_buffer *view, const char *name, int ndim, const char *codes,
                  int itemsize, int flags)
{
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags) < 0)
        return -1;
    const char *format = view->format ? view->format : "B";
    if (view->ndim == ndim && view->itemsize == itemsize && strlen(format) == 1 &&
        strchr(codes, *format) && (view->len == 0 || (uintptr_t)view->buf % itemsize == 0))
        return 0;
    PyErr_Format(PyExc_ValueError, "%s must be an aligned %d-dimensional array of type '%c'.", name,
                 ndim, *codes);
    return -1;
}

enum { VALUES, LAGS, OUT, BITS, STARTS, ARRAYS };

/* Borrow the arrays, and describe them in `work` if their shapes fit each other. */
static int describe(Work *work, PyObject **arrays, Py_buffer *views)
{
    int flips = arrays[BITS] != NULL;
    if (borrow(arrays[VALUES], views + VALUES, "values", flips ? 1 : 2, "d", 8, 0) < 0 ||
        borrow(arrays[LAGS], views + LAGS, "lags", 1, "ql", 8, 0) < 0 ||
        borrow(arrays[OUT], views + OUT, "out", 2, "d", 8, PyBUF_WRITABLE) < 0)
        return -1;
    if (flips) {
        if (!arrays[STARTS])
            return refuse("bits need their starts.");
        if (borrow(arrays[BITS], views + BITS, "bits", 1, "B", 1, 0) < 0 ||
            borrow(arrays[STARTS], views + STARTS, "starts", 1, "ql", 8, 0) < 0)
            return -1;
    }
    work->count = views[flips ? STARTS : VALUES].shape[0];
    work->length = views[VALUES].shape[!flips];
    work->columns = 1 + views[LAGS].shape[0];
    work->values = views[VALUES].buf;
    work->bits = views[BITS].buf;
    work->bytes = views[BITS].len;
    work->out = views[OUT].buf;
    if (work->kind < OVERLAPPING || work->kind > SQUARED_PRODUCTS)
        return refuse("kind must be 0, 1 or 2.");
    if (work->length < 1)
        return refuse("A sample needs at least one value.");
    if (views[OUT].shape[0] != work->count || views[OUT].shape[1] != work->columns)
        return refuse("out needs a row for each sample, and one column more than there are lags.");
    return 0;
}

/* Copy the lags and starts to `copies` and check them there, where no other thread can reach. */
static int copy_positions(Work *work, const Py_buffer *views, int64_t *copies)
{
    const int64_t *lags = views[LAGS].buf, *starts = views[STARTS].buf;
    work->longest = 1;
    for (Py_ssize_t k = 0; k < work->padded; k++) {
        copies[k] = k + 1 < work->columns ? lags[k] : work->longest;
        if (copies[k] < work->longest || copies[k] > work->length)
            return refuse("lags must rise, from 1 to at most the length of a sample.");
        work->longest = (Py_ssize_t)copies[k];
    }
    work->lags = copies;
    work->starts = copies += work->padded;
    for (Py_ssize_t row = 0; views[BITS].obj && row < work->count; row++) {
        copies[row] = starts[row];
        if (copies[row] < 0 || copies[row] > 8 * (int64_t)work->bytes - work->length)
            return refuse("Each sample's signs must lie within bits.");
    }
    return 0;
}

static PyObject *lag_sums(PyObject *module, PyObject *args)
{
    PyObject *arrays[ARRAYS] = {NULL}, *result = NULL;
    Py_buffer views[ARRAYS] = {{0}};
    Work work = {0};
    Variant variant;
    const char *name;
    int64_t *copies = NULL;
    char *memory = NULL;
    if (!PyArg_ParseTuple(args, "siOOO|OOp", &name, &work.kind, arrays + VALUES, arrays + LAGS,
                          arrays + OUT, arrays + BITS, arrays + STARTS, &work.demean))
        return NULL;
    if (choose(name, &variant) < 0)
        return NULL;
    if (describe(&work, arrays, views) < 0)
        goto done;
    work.padded = (work.columns + 2) / 4 * 4;
    if (!(copies = PyMem_New(int64_t, work.padded + work.count))) {
        PyErr_NoMemory();
        goto done;
    }
    if (copy_positions(&work, views, copies) < 0)
        goto done;
    work.slots = work.longest + Py_MIN(work.length, Py_MAX(work.longest, 1024) + BLOCK);
    Py_ssize_t vectors = 3 + work.padded + work.slots + work.length / 64;
    if (vectors > PY_SSIZE_T_MAX / WIDEST || !(memory = PyMem_Malloc(vectors * WIDEST))) {
        PyErr_NoMemory();
        goto done;
    }
    work.scratch = memory + (WIDEST - (uintptr_t)memory % WIDEST);
    Py_BEGIN_ALLOW_THREADS
    variant.run(&work);
    Py_END_ALLOW_THREADS
    result = Py_NewRef(Py_None);
done:
    PyMem_Free(memory);
    PyMem_Free(copies);
    for (int k = 0; k < ARRAYS; k++)
        PyBuffer_Release(views + k);
    return result;
}

static PyObject *cross_products(PyObject *module, PyObject *args)
{
    PyObject *arrays[3], *result = NULL;
    Py_buffer views[3] = {{0}};
    Variant variant;
    const char *name;
    if (!PyArg_ParseTuple(args, "sOOO", &name, arrays, arrays + 1, arrays + 2) ||
        choose(name, &variant) < 0)
        return NULL;
    if (borrow(arrays[0], views, "left", 3, "d", 8, 0) == 0 &&
        borrow(arrays[1], views + 1, "right", 3, "d", 8, 0) == 0 &&
        borrow(arrays[2], views + 2, "out", 4, "d", 8, PyBUF_WRITABLE) == 0) {
        const Py_ssize_t *left = views[0].shape, *right = views[1].shape, *out = views[2].shape;
        Cross work = {left[0], left[2], out[1], left[1], right[1],
                      views[0].buf, views[1].buf, views[2].buf};
        if (right[0] != work.count || out[0] != work.count || right[2] != work.length ||
            out[2] != work.lefts || out[3] != work.rights || work.lags > work.length)
            refuse("The shapes must be (m, a, n), (m, b, n) and (m, at most n, a, b).");
        else {
            Py_BEGIN_ALLOW_THREADS
            variant.cross(&work);
            Py_END_ALLOW_THREADS
            result = Py_NewRef(Py_None);
        }
    }
    for (int k = 0; k < 3; k++)
        PyBuffer_Release(views + k);
    return result;
}

static PyObject *autoregress(PyObject *module, PyObject *args)
{
    PyObject *arrays[2], *result = NULL;
    Py_buffer views[2] = {{0}};
    Py_ssize_t start;
    Variant variant;
    const char *name;
    char *memory = NULL;
    if (!PyArg_ParseTuple(args, "sOOn", &name, arrays, arrays + 1, &start) ||
        choose(name, &variant) < 0)
        return NULL;
    if (borrow(arrays[0], views, "weights", 2, "d", 8, 0) == 0 &&
        borrow(arrays[1], views + 1, "paths", 3, "d", 8, PyBUF_WRITABLE) == 0) {
        const Py_ssize_t *weights = views[0].shape, *paths = views[1].shape;
        Recursion work = {paths[0], paths[1], paths[2], weights[1], start,
                          views[0].buf, views[1].buf, NULL};
        Py_ssize_t vectors = 1 + work.terms + work.width * work.length;
        if (weights[0] != work.width || start < 0 || !views[0].len || !views[1].len)
            refuse("weights need a row for each series, start must not be negative, nor any empty.");
        else if (vectors > PY_SSIZE_T_MAX / WIDEST || !(memory = PyMem_Malloc(vectors * WIDEST)))
            PyErr_NoMemory();
        else {
            work.scratch = memory + (WIDEST - (uintptr_t)memory % WIDEST);
            Py_BEGIN_ALLOW_THREADS
            variant.recur(&work);
            Py_END_ALLOW_THREADS
            result = Py_NewRef(Py_None);
        }
    }
    PyMem_Free(memory);
    PyBuffer_Release(views), PyBuffer_Release(views + 1);
    return result;
}

/* The vectors of scratch that a regression needs, or -1 if its arrays do not fit each other. */
static double room_for(int kind, const Fit *fit, const Py_ssize_t *out)
{
    const Py_ssize_t *a = fit->shapes[0], *b = fit->shapes[1], *c = fit->shapes[2];
    const double order = (double)fit->options[0], cycle = (double)fit->options[1];
    if (a[0] != out[0] || order < 0 || cycle < 0)
        return -1;
    if (kind == MOMENTS) {
        double width = (double)a[1] + b[1], products = (order + 1) * width * b[1] + 1.0 * a[1] * a[1];
        int fits = b[0] == a[0] && b[1] && b[2] == a[2] && order < a[2] && cycle < a[2] &&
                   out[1] == products + 2 * order * width;
        return fits ? products + (cycle + a[2] + order) * width + GROUP : -1;
    }
    if (kind == CHOLESKY) {
        int fits = a[1] >= a[2] && b[0] == a[0] && b[2] == a[2] && c[0] == a[0] && c[1] == a[2] &&
                   out[1] == a[1] && out[2] == a[2];
        return fits ? a[2] + a[1] * ((double)b[1] + a[2]) : -1;
    }
    int fits = a[1] >= c[1] && b[1] == c[1] && order >= 1 && order <= c[1] && out[1] == c[0] &&
               out[2] == 2;
    return fits ? (a[1] - c[1] + 1.0) * (c[1] + 1.0) : -1;
}

static PyObject *regress(int kind, PyObject *args)
{
    /* The dimensions of the inputs, and then of the output. */
    static const int dimensions[FITS][4] = {{3, 3, 0, 2}, {3, 3, 2, 3}, {2, 2, 2, 3}};
    PyObject *arrays[4] = {NULL}, *result = NULL;
    Py_buffer views[4] = {{0}};
    Fit fit = {0};
    Variant variant;
    const char *name;
    char *memory = NULL;
    double vectors;
    int parsed = kind == MOMENTS ? PyArg_ParseTuple(args, "sOOOnn", &name, arrays + 3, arrays,
                                                    arrays + 1, fit.options, fit.options + 1)
                                 : PyArg_ParseTuple(args, "sOOOO|n", &name, arrays + 3, arrays,
                                                    arrays + 1, arrays + 2, fit.options);
    if (!parsed || choose(name, &variant) < 0)
        return NULL;
    for (int k = 0; k < 4; k++)
        if (arrays[k] && borrow(arrays[k], views + k, k < 3 ? "Each input" : "out",
                                dimensions[kind][k], "d", 8, k < 3 ? 0 : PyBUF_WRITABLE) < 0)
            goto done;
    for (int k = 0; k < 3; k++)
        fit.arrays[k] = views[k].buf, fit.shapes[k] = views[k].shape;
    fit.count = views[3].shape[0], fit.out = views[3].buf;
    if ((vectors = room_for(kind, &fit, views[3].shape)) < 0)
        refuse("The shapes and sizes do not fit each other.");
    else if (vectors > PY_SSIZE_T_MAX / WIDEST / 2 ||
             !(memory = PyMem_Malloc(((size_t)vectors + 1) * WIDEST)))
        PyErr_NoMemory();
    else {
        fit.scratch = memory + (WIDEST - (uintptr_t)memory % WIDEST);
        Py_BEGIN_ALLOW_THREADS
        variant.fits[kind](&fit);
        Py_END_ALLOW_THREADS
        result = Py_NewRef(Py_None);
    }
done:
    PyMem_Free(memory);
    for (int k = 0; k < 4; k++)
        PyBuffer_Release(views + k);
    return result;
}

static PyObject *moments(PyObject *module, PyObject *args) { return regress(MOMENTS, args); }
static PyObject *cholesky(PyObject *module, PyObject *args) { return regress(CHOLESKY, args); }
static PyObject *running_sums(PyObject *module, PyObject *args) { return regress(RUNNING_SUMS, args); }

static PyMethodDef methods[] = {
    {"instructions", instructions, METH_NOARGS,
     "The instruction sets that this processor can run, the fastest first."},
    {"lag_sums", lag_sums, METH_VARARGS,
     "lag_sums(instructions, kind, values, lags, out[, bits, starts, demean])\n\n"
     "Fill each row of out with a sample's sum of squares, and then its sum at each lag."},
    {"cross_products", cross_products, METH_VARARGS,
     "cross_products(instructions, left, right, out)\n\n"
     "Set out[m, j, a, b] to the sum over t of left[m, a, t + j] right[m, b, t]."},
    {"autoregress", autoregress, METH_VARARGS,
     "autoregress(instructions, weights, paths, start)\n\n"
     "From time start on, add to paths[m, i, t] the values before t times weights[i]."},
    {"moments", moments, METH_VARARGS, "moments(instructions, out, levels, series, order, cycle)"},
    {"cholesky", cholesky, METH_VARARGS, "cholesky(instructions, out, matrices, removed, floors)"},
    {"running_sums", running_sums, METH_VARARGS,
     "running_sums(instructions, out, paths, basis, terms, reach)"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "_loops", .m_doc = "The bootstrap's hot loops.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__loops(void)
{
    return PyModuleDef_Init(&definition);
}
