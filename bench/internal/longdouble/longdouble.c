#include "longdouble.h"

#include <float.h>
#include <math.h>

_Static_assert(LDBL_MANT_DIG >= 64, "the reference needs a long double wider than double");

typedef long double wide;

#define EACH(i, l) for (long i = 0; i < (l).n * (l).stride; i += (l).stride)

// A sum is Kahan's compensated one.
typedef struct {
	wide total, lost;
} sum;

static void add(sum *s, wide term) {
	wide corrected = term - s->lost, total = s->total + corrected;
	s->lost = (total - s->total) - corrected;
	s->total = total;
}

// measured returns v with its ULP taken at the larger of |v| and scale.
static exact measured(wide v, double scale, lane l) {
	double nearest = v;
	if (!isfinite(nearest)) return (exact){nearest, 0, 1};
	scale = fmax(fabs(nearest), scale);
	double ulp = scale == 0 ? l.least : fmax(ldexp(1, ilogb(scale) + 1 - l.bits), l.least);
	return (exact){nearest, (v - nearest) / ulp, ulp};
}

// power returns e^x. A double has bits enough for float32, and is much quicker.
static wide power(double x, lane l) { return l.bits == FLT_MANT_DIG && fabs(x) < 700 ? exp(x) : expl(x); }

// Terms are a lane's exponentials, which a long double holds without a shift.
// The largest, at index top, is kept apart so that nothing cancels later.
typedef struct {
	long top;
	wide largest, others;
} terms;

static terms exponentiate(const double *x, lane l) {
	long top = 0;
	EACH(i, l) if (x[i] > x[top]) top = i;
	sum others = {0};
	EACH(i, l) if (i != top) add(&others, power(x[i], l));
	return (terms){top, power(x[top], l), others.total};
}

// excess returns the log-sum-exp less the maximum.
static wide excess(terms t) { return log1pl(t.others / t.largest); }

void softmax(exact *dst, const double *x, lane l) {
	terms t = exponentiate(x, l);
	EACH(i, l) dst[i] = measured(power(x[i], l) / (t.largest + t.others), 0, l);
}

void log_softmax(exact *dst, const double *x, lane l) {
	terms t = exponentiate(x, l);
	wide e = excess(t);
	EACH(i, l) dst[i] = measured(((wide)x[i] - x[t.top]) - e, 0, l);
}

void log_sum_exp(exact *dst, const double *x, lane l) {
	terms t = exponentiate(x, l);
	*dst = measured(x[t.top] + excess(t), excess(t), l);
}

void softmax_backward(exact *dst, const double *y, const double *g, lane l) {
	sum dot = {0};
	double magnitude = 0;
	EACH(i, l) {
		add(&dot, (wide)y[i] * g[i]);
		magnitude += fabs(y[i] * g[i]);
	}
	EACH(i, l) dst[i] = measured(y[i] * (g[i] - dot.total), y[i] * fmax(fabs(g[i]), magnitude), l);
}

void cross_entropy(exact *dst, const double *x, const int64_t *classes, long outer, lane l) {
	long lanes = outer * l.stride;
	sum loss = {0};
	for (long k = 0; k < lanes; k++) {
		long start = k / l.stride * l.n * l.stride + k % l.stride, target = classes[k] * l.stride;
		const double *logits = x + start;
		terms t = exponentiate(logits, l);
		wide total = t.largest + t.others;
		EACH(i, l) {
			wide term = power(logits[i], l);
			if (i == target) term = i == t.top ? -t.others : term - total;
			dst[start + i] = measured(term / total / lanes, 0, l);
		}
		add(&loss, ((wide)logits[t.top] - logits[target]) + excess(t));
	}
	dst[lanes * l.n] = measured(loss.total / lanes, 0, l);
}
