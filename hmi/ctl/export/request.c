#include "hmi/ctl/export/request.h"

#include <string.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/csv/csv_write.h"
#include "common/text/duration.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/export/pattern.h"

enum {
    JOB_NAME_MAX = 64
};

static const struct {
    const char *option, *other, *why;
} conflicts[] = {
    {"since-last", "from", "a job exports every vector that it has not exported yet"},
    {"since-last", "to", "a job exports every vector that it has not exported yet"},
    {"since-last", "every", "two runs would each give a row for the same interval"},
    {"every", "quality", "an interval's row is made of good values only"},
    {"all", "channels", "each device has channels of its own"},
};

static const struct {
    const char *option, *needed, *example;
} needs[] = {
    {"stat", "every", "1min"},
    {"cursors", "since-last", "nightly"},
    {"all", "output", PATTERN_DEVICE ".csv"},
};

static bool check_combination(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    for (size_t i = 0; i < COUNT_OF(conflicts); i++)
        if (options_given(options, conflicts[i].option) &&
            options_given(options, conflicts[i].other))
            return FAIL(error, "--%s does not go with --%s: %s", conflicts[i].option,
                        conflicts[i].other, conflicts[i].why);
    for (size_t i = 0; i < COUNT_OF(needs); i++)
        if (options_given(options, needs[i].option) && !options_given(options, needs[i].needed))
            return FAIL(error, "--%s needs --%s, as in --%s %s", needs[i].option, needs[i].needed,
                        needs[i].needed, needs[i].example);
    return options_given(options, "all") != (invocation->argument_count > 0) ||
           FAIL(error, "export takes either one DEVICE or --all");
}

static bool read_time(const struct options *options, const char *name, struct zone *zone,
                      int64_t now, int64_t *time, struct error *error)
{
    const char *text = options_value(options, name);
    return !text || timestamp_parse_in(zone, text, now, time, error) ||
           FAIL(error, "--%s: %s", name, error->text);
}

static bool read_range(struct export_request *request, const struct options *options,
                       struct error *error)
{
    const char *name = options_value(options, "timezone");
    if (name && !(request->style.zone = zone_open(name, error)))
        return FAIL(error, "--timezone: %s", error->text);

    struct zone *zone = request->style.zone;
    int64_t now = moment_wall();
    request->from = INT64_MIN;
    request->to = NEVER;
    if (!read_time(options, "from", zone, now, &request->from, error) ||
        !read_time(options, "to", zone, now, &request->to, error))
        return false;
    request->output_time = options_given(options, "from") ? request->from : now;
    return request->from <= request->to || FAIL(error, "--from (%s) is after --to (%s)",
                                                timestamp_text_in(zone, request->from).text,
                                                timestamp_text_in(zone, request->to).text);
}

static bool read_summary(struct summary_plan *plan, const struct options *options,
                         struct error *error)
{
    const char *every = options_value(options, "every"), *list = options_value(options, "stat");
    if (!every)
        return true;
    if (!duration_parse(every, &plan->every) || plan->every <= 0 ||
        plan->every % MILLISECOND != 0 || plan->every > 366 * DAY)
        return FAIL(error, "--every: '%s' is not an interval from 1ms to 366d, such as 1min",
                    every);

    struct name_list names = {0};
    bool known = name_list_split(&names, list ? list : statistic_names[STATISTIC_MEAN]);
    for (size_t i = 0; i < names.count; i++)
        for (enum statistic statistic = 0; statistic < STATISTIC_COUNT; statistic++)
            if (strcmp(names.items[i], statistic_names[statistic]) == 0)
                plan->statistics[plan->count++] = statistic;
    known = known && plan->count == names.count;
    name_list_free(&names);
    return known ||
           FAIL(error, "--stat: '%s' must be some of mean, min, max and last, with commas between",
                list);
}

static bool read_output(struct export_request *request, const struct options *options,
                        struct error *error)
{
    const char *output = options_value(options, "output");
    request->output = output && strcmp(output, "-") != 0 ? output : NULL;
    request->style.terminal = !request->output && isatty(STDOUT_FILENO);
    if (!request->device && output && !strstr(output, PATTERN_DEVICE))
        return FAIL(error, "--all writes one file for each device: put %s in --output, as in %s",
                    PATTERN_DEVICE, "/srv/exports/" PATTERN_DEVICE ".csv");
    return !request->output || pattern_check(output, error) ||
           FAIL(error, "--output: %s", error->text);
}

static const struct export_format *find_format(const char *name)
{
    static const struct export_format *const formats[] = {&format_csv, &format_jsonl, &format_xlsx};
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (strcasecmp(name, formats[i]->name) == 0)
            return formats[i];
    return NULL;
}

static bool read_format(struct export_request *request, const struct invocation *invocation,
                        struct error *error)
{
    const char *name = options_value(invocation->options, "format");
    const char *ending = request->output ? strrchr(request->output, '.') : NULL;
    const struct export_format *format = name               ? find_format(name)
                                         : invocation->json ? &format_jsonl
                                         : ending           ? find_format(ending + 1)
                                                            : NULL;
    if (name && !format)
        return FAIL(error, "--format: '%s' is not csv, jsonl or xlsx", name);
    if (invocation->json && format != &format_jsonl)
        return FAIL(error, "--json does not go with --format %s", name);
    if (format == &format_xlsx && request->style.terminal)
        return FAIL(error, "--format xlsx is not for a terminal; add --output FILE.xlsx");
    request->format = format ? format : &format_csv;
    request->style.json = format == &format_jsonl;
    return true;
}

static bool read_marks(struct export_request *request, const struct options *options,
                       struct error *error)
{
    const char *separator = options_value(options, "separator");
    const char *decimal = options_value(options, "decimal");
    if ((separator || decimal) && request->format != &format_csv)
        return FAIL(error, "--%s is for CSV, and does not go with --format %s",
                    separator ? "separator" : "decimal", request->format->name);
    if (decimal && strcmp(decimal, ".") != 0 && strcmp(decimal, ",") != 0)
        return FAIL(error, "--decimal: '%s' is not a point or a comma", decimal);
    request->style.decimal_comma = decimal && *decimal == ',';

    if (!separator)
        separator = request->style.decimal_comma ? ";" : ",";
    else if (strcmp(separator, "tab") == 0 || strcmp(separator, "\\t") == 0)
        separator = "\t";
    if (strlen(separator) != 1 || !strchr(CSV_SEPARATORS, *separator))
        return FAIL(error, "--separator: '%s' is not one of ',', ';', '|' and tab", separator);
    request->style.separator = *separator;
    return *separator != ',' || !request->style.decimal_comma ||
           FAIL(error, "--separator and --decimal cannot both be a comma; try --separator ';'");
}

/* It names a folder. */
static bool check_job(const char *job, struct error *error)
{
    char plain[JOB_NAME_MAX + 1];
    text_copy(plain, sizeof plain, job);
    for (char *mark = plain; (mark = strpbrk(mark, "-."));)
        *mark = '_';
    return (strlen(job) <= JOB_NAME_MAX && *job != '.' && text_is_name(plain)) ||
           FAIL(error, "--since-last: '%s' is not a name; use up to %d letters, digits, _ and -",
                job, JOB_NAME_MAX);
}

bool export_request_read(struct export_request *request, const struct invocation *invocation,
                         struct error *error)
{
    const struct options *options = invocation->options;
    const char *channels = options_value(options, "channels");
    request->device = invocation->argument_count > 0 ? invocation->arguments[0] : NULL;
    request->job = options_value(options, "since-last");
    request->style.quality = options_given(options, "quality");

    if (channels && !name_list_split(&request->channels, channels))
        return FAIL(error, "--channels: '%s' must name each channel once, with commas between",
                    channels);
    return check_combination(invocation, error) && read_range(request, options, error) &&
           read_summary(&request->summary, options, error) &&
           read_output(request, options, error) && read_format(request, invocation, error) &&
           read_marks(request, options, error) && (!request->job || check_job(request->job, error));
}

void export_request_free(struct export_request *request)
{
    name_list_free(&request->channels);
    zone_close(request->style.zone);
}
