/* Only what code with threads takes from it. There are no vectors. */
#pragma once
#include <stdlib.h>
#define _mm_pause() __builtin_ia32_pause()
#define _mm_mfence() __builtin_ia32_mfence()
#define _mm_lfence() __builtin_ia32_lfence()
#define _mm_sfence() __builtin_ia32_sfence()
#define _mm_prefetch(address, hint) __builtin_prefetch(address)
#define __rdtsc() __builtin_ia32_rdtsc()
