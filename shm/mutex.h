#ifndef SHM_MUTEX_H
#define SHM_MUTEX_H

#include <pthread.h>

/* A mutex that inherits priority, so that an ordinary holder cannot delay a real-time thread. */
static inline void mutex_init(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(mutex, &attributes);
    pthread_mutexattr_destroy(&attributes);
}

#endif
