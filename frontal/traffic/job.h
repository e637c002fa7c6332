/* How each kind of job begins and ends. */
#ifndef FRONTAL_TRAFFIC_JOB_H
#define FRONTAL_TRAFFIC_JOB_H

#include "frontal/traffic/state.h"

/* On the part's head or its backup. It never waits for a head that is out of service. */
void job_begin_scan(struct part *part);

/* Whether a demand would end before the next scan of its lane is released. */
bool job_fits_before_scans(const struct job *job);

bool job_is_hopeless(const struct job *job);

/* Each takes a job that has left its lane. */
void job_finish(struct job *job);
void job_give_up(struct job *job);

/* Fails the readings of a scan's items from `job->item` up to `end`, and moves on to `end`. */
void job_fail_items(struct job *job, size_t end, enum reason reason);

void job_set_result(struct job *job, const void *bytes, size_t size);

#endif
