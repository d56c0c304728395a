#pragma once
#include <features.h>
#define __BEGIN_DECLS
#define __END_DECLS
#define __THROW
#define __P(parameters) parameters
#define __CONCAT(a, b) a##b
#define __STRING(a) #a
#define __always_inline __inline __attribute__((__always_inline__))
