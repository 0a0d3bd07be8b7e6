#include "client.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>

void fail(const char *fault) {
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, fault);
    exit(1);
}

streams connect_to(const char *port) {
    static char buffers[MAX_CONNECTIONS][65536];
    static size_t used;
    check(used < MAX_CONNECTIONS, "too many connections");
    char *buffer = buffers[used++];
    struct sockaddr_in address = {
        AF_INET, htons((uint16_t)strtoul(port, NULL, 10)), {htonl(INADDR_LOOPBACK)}};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    check(fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0,
          "cannot connect");
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    streams opened = {fdopen(fd, "r"), fdopen(fd, "w")};
    check(opened.in && opened.out, "out of memory");
    setvbuf(opened.out, buffer, _IOFBF, sizeof *buffers);
    return opened;
}
