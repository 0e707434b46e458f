#include <stdint.h>

// The exact number is nearest + rest·ulp.
typedef struct {
	double nearest, rest, ulp;
} exact;

// A lane is n numbers, stride apart, of a format with that many significant
// bits and that least positive number.
typedef struct {
	long n, stride;
	int bits;
	double least;
} lane;

void softmax(exact *dst, const double *x, lane l);
void log_softmax(exact *dst, const double *x, lane l);
void log_sum_exp(exact *dst, const double *x, lane l);
void softmax_backward(exact *dst, const double *y, const double *g, lane l);
void cross_entropy(exact *dst, const double *x, const int64_t *classes, long outer, lane l);
