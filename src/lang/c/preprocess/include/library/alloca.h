#pragma once
#include <bits/basics.h>
#define alloca(size) __builtin_alloca(size)
