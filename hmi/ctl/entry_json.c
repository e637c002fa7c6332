#include "hmi/ctl/entry_json.h"

#include <math.h>

#include "common/text/json.h"
#include "common/text/number.h"
#include "common/text/timestamp.h"

static const char *or_null(const char *text)
{
    return text && *text ? text : NULL;
}

void entry_json_print(const struct journal_entry *entry, struct buffer *out)
{
    double value;
    json_begin(out, NULL, '{');
    json_put_text(out, "time", timestamp_text(entry->time).text);
    json_put_text(out, "code", entry->code);
    json_put_text(out, "device", or_null(entry->device));
    json_put_text(out, "head", or_null(entry->head));
    json_put_text(out, "user", or_null(entry->user));
    json_put_text(out, "channel", or_null(entry->channel));
    json_put_number(out, "value", entry->value && number_parse(entry->value, &value) ? value : NAN);
    json_put_text(out, "text", entry->text);
    json_end(out, '}');
    buffer_add_byte(out, '\n');
}
