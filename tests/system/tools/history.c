/* history INSTANCE DEVICE: prints the number, time and first value of each vector in the ring. */
#include <inttypes.h>
#include <stdlib.h>

#include "common/base/program.h"
#include "common/text/timestamp.h"
#include "shm/client.h"

int main(int argc, char **argv)
{
    struct error error = {"usage: history INSTANCE DEVICE"};
    struct client *client = NULL;
    int device = argc == 3 && client_attach(argv[1], &client, &error) == CLIENT_DONE
                     ? client_find_device(client, argv[2], &error)
                     : -1;
    if (device < 0) {
        client_detach(client);
        return program_fail(EXIT_FAILED, &error);
    }

    const struct layout *layout = client_layout(client, (size_t)device);
    struct vector *vector = vector_new(layout, 1);
    for (uint64_t seq = 0, missed;
         client_read_next(client, (size_t)device, &seq, vector, &missed);) {
        char value[VALUE_TEXT_MAX + 1];
        vector_print(layout, vector, 0, value);
        printf("%" PRIu64 " %s %s\n", seq, timestamp_text(vector->time).text, value);
    }
    free(vector);
    client_detach(client);
    return EXIT_DONE;
}
