/* The chain's second stage: cold junction, law and smoothing. */
#include "common/processing/chain_state.h"

static double junction_reading(struct chain *chain, const struct law *law, double temperature)
{
    if (chain->junction.law != law || chain->junction.temperature != temperature) {
        chain->junction.law = law;
        chain->junction.temperature = temperature;
        chain->junction.reading = law_inverse(law, temperature);
    }
    return chain->junction.reading;
}

static struct sample compensate(struct chain *chain, const struct channel *channel,
                                struct sample sample)
{
    const struct cold_junction *junction = &channel->cold_junction;
    if (junction->channel) {
        size_t index = channel->inputs[channel->input_count - 1];
        uint8_t mark = chain->marks[index];
        double reading =
            mark_is_bad(mark) ? NAN : junction_reading(chain, channel->law, chain->values[index]);
        if (!isnan(reading))
            return (struct sample){sample.value + reading, mark_inherit(sample.mark, mark)};
        if (isnan(junction->fallback))
            return sample_bad(REASON_COLD_JUNCTION);
        sample.mark = mark_inherit(sample.mark, mark_make(QUALITY_SUSPECT, REASON_COLD_JUNCTION));
    }
    sample.value += junction_reading(chain, channel->law, junction->fallback);
    return sample;
}

static double smooth(const struct smoothing *smoothing, double *smoothed, double value)
{
    double next = *smoothed + smoothing->lambda * (value - *smoothed);
    bool restarts =
        !isfinite(next) || (smoothing->max_deviation.given &&
                            margin_is_exceeded(&smoothing->max_deviation, *smoothed, value));
    *smoothed = restarts ? value : next;
    return *smoothed;
}

struct sample condition_channel(struct chain *chain, size_t index, struct sample sample)
{
    const struct channel *channel = &chain->device->channels[index];
    if (channel->cold_junction.given && !mark_is_bad(sample.mark))
        sample = compensate(chain, channel, sample);
    if (mark_is_bad(sample.mark))
        return sample;

    if (channel->law) {
        sample.value = law_apply(channel->law, sample.value);
        if (isnan(sample.value))
            return sample_bad(REASON_OUTSIDE_LAW);
    }
    if (channel->smoothing.lambda > 0)
        sample.value = smooth(&channel->smoothing, &chain->states[index].smoothed, sample.value);
    return sample;
}
