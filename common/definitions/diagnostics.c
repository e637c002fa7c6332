#include "common/definitions/diagnostics.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/text.h"

enum {
    KEPT_MAX = 1000,
    TEXT_MAX = 600
};

struct diagnostic {
    struct place place;
    size_t rank;
    const char *text;
};

void diagnostics_about(struct diagnostics *diagnostics, const char *kind, const char *owner,
                       const char *name)
{
    diagnostics->subject.kind = kind;
    diagnostics->subject.owner = owner;
    diagnostics->subject.name = name;
}

bool diagnostics_full(const struct diagnostics *diagnostics)
{
    return diagnostics->kept_count >= KEPT_MAX || diagnostics->count >= 20 * KEPT_MAX;
}

static const char *with_subject(struct diagnostics *diagnostics, const char *text)
{
    const char *kind = diagnostics->subject.kind, *owner = diagnostics->subject.owner;
    const char *name = diagnostics->subject.name;
    if (!kind)
        return arena_copy(&diagnostics->arena, text, strlen(text));
    return arena_printf(&diagnostics->arena, "%s%s%.100s%s%.100s: %s", kind, name ? " " : "",
                        owner ? owner : "", owner ? "." : "", name ? name : "", text);
}

void diagnostics_add(struct diagnostics *diagnostics, struct place place, const char *format, ...)
{
    diagnostics->count++;
    if (diagnostics_full(diagnostics))
        return;

    char text[TEXT_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    int rank = (int)diagnostics->kept_count;
    const char *identity = arena_printf(&diagnostics->arena, "%s:%u:%u:%s", place.file, place.line,
                                        place.column, text);
    if (names_add(&diagnostics->seen, identity, rank) != rank)
        return;
    diagnostics->kept = memory_grow(diagnostics->kept, &diagnostics->capacity,
                                    diagnostics->kept_count + 1, sizeof *diagnostics->kept);
    diagnostics->kept[diagnostics->kept_count++] =
        (struct diagnostic){place, (size_t)rank, with_subject(diagnostics, text)};
}

static int in_file_order(const void *left, const void *right)
{
    const struct diagnostic *a = left, *b = right;
    int files = strcmp(a->place.file, b->place.file);
    if (files != 0)
        return files;
    if (a->place.line != b->place.line)
        return a->place.line < b->place.line ? -1 : 1;
    if (a->place.column != b->place.column)
        return a->place.column < b->place.column ? -1 : 1;
    return a->rank < b->rank ? -1 : 1;
}

void diagnostics_finish(struct diagnostics *diagnostics, FILE *out)
{
    struct buffer lines = {0};
    if (diagnostics->kept_count > 0)
        qsort(diagnostics->kept, diagnostics->kept_count, sizeof *diagnostics->kept, in_file_order);

    for (size_t i = 0; i < diagnostics->kept_count; i++) {
        const struct diagnostic *one = &diagnostics->kept[i];
        text_add_printable(&lines, one->place.file, strlen(one->place.file));
        if (one->place.line > 0)
            buffer_printf(&lines, ":%u:%u", one->place.line, one->place.column);
        buffer_add_text(&lines, ": error: ");
        text_add_printable(&lines, one->text, strlen(one->text));
        buffer_add_byte(&lines, '\n');
    }
    if (diagnostics_full(diagnostics))
        buffer_add_text(&lines, "There are more errors; mend these first.\n");
    fputs(buffer_text(&lines), out);

    buffer_free(&lines);
    free(diagnostics->kept);
    names_free(&diagnostics->seen);
    arena_free(&diagnostics->arena);
    *diagnostics = (struct diagnostics){0};
}
