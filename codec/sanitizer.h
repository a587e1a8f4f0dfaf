/* Whether this is a build under ThreadSanitizer, which gcc and clang tell in different ways. */
#ifndef CODEC_SANITIZER_H
#define CODEC_SANITIZER_H

#if defined(__SANITIZE_THREAD__)
#define CODEC_THREAD_SANITIZER 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define CODEC_THREAD_SANITIZER 1
#endif
#endif

#include <stddef.h>

/* Declares that threads read past what was published in these bytes, and ignore what they get. */
static inline void sanitizer_allow_overreads(const void *bytes, size_t size)
{
#ifdef CODEC_THREAD_SANITIZER
    void AnnotateBenignRaceSized(const char *file, int line, const void *address, size_t size,
                                 const char *description);
    AnnotateBenignRaceSized(__FILE__, __LINE__, bytes, size, "overread");
#else
    (void)bytes;
    (void)size;
#endif
}

#endif
