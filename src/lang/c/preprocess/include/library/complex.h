#pragma once
#define complex _Complex
#define _Complex_I 1.0iF
#define I _Complex_I

double creal(_Complex double);
double cimag(_Complex double);
double cabs(_Complex double);
double carg(_Complex double);
_Complex double conj(_Complex double);
_Complex double cexp(_Complex double);
_Complex double clog(_Complex double);
_Complex double cpow(_Complex double, _Complex double);
_Complex double csqrt(_Complex double);
_Complex double csin(_Complex double);
_Complex double ccos(_Complex double);
float crealf(_Complex float);
float cimagf(_Complex float);
float cabsf(_Complex float);
