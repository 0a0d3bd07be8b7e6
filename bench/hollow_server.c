/* A server with no cache, which shows what the kernel alone costs. It takes each read for one whole
 * request, as memcaslap sends small ones, and answers a get with a value that it has ready.
 *
 *     hollow_server PORT VALUE_BYTES */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

enum { THREADS = 2, MAX_EVENTS = 64, MAX_REQUEST_BYTES = 16384, MAX_VALUE_BYTES = 8192 };

static size_t value_bytes;
static char ending[MAX_VALUE_BYTES + 64]; /* of a reply to a get, after its key */
static size_t ending_bytes;

static void answer(int fd) {
    static const char start[] = "VALUE ", stored[] = "STORED\r\n";
    char request[MAX_REQUEST_BYTES], reply[sizeof start + sizeof request + sizeof ending];
    ssize_t bytes = recv(fd, request, sizeof request, 0);
    if (bytes <= (ssize_t)strlen("get \r\n")) {
        close(fd);
    } else if (request[0] == 'g') {
        char *end = stpcpy(reply, start);
        end = mempcpy(end, request + strlen("get "), (size_t)bytes - strlen("get \r\n"));
        end = mempcpy(end, ending, ending_bytes);
        send(fd, reply, (size_t)(end - reply), MSG_NOSIGNAL);
    } else {
        send(fd, stored, strlen(stored), MSG_NOSIGNAL);
    }
}

static void *serve(void *poller) {
    for (;;) {
        struct epoll_event events[MAX_EVENTS];
        int count = epoll_wait(*(int *)poller, events, MAX_EVENTS, -1);
        for (int i = 0; i < count; i++)
            answer(events[i].data.fd);
    }
    return NULL;
}

int main(int argc, char **argv) {
    if (argc != 3 || (value_bytes = strtoul(argv[2], NULL, 10)) > MAX_VALUE_BYTES)
        return fputs("usage: hollow_server PORT VALUE_BYTES\n", stderr) != EOF;
    ending_bytes =
        (size_t)sprintf(ending, " 0 %zu\r\n%*s\r\nEND\r\n", value_bytes, (int)value_bytes, "");
    struct sockaddr_in address = {
        AF_INET, htons((uint16_t)strtoul(argv[1], NULL, 10)), {htonl(INADDR_LOOPBACK)}};
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (bind(listener, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        perror("hollow_server");
        return EXIT_FAILURE;
    }
    static int pollers[THREADS];
    for (int i = 0; i < THREADS; i++) {
        pollers[i] = epoll_create1(0);
        pthread_create(&(pthread_t){0}, NULL, serve, &pollers[i]);
    }
    for (unsigned turn = 0;; turn++) {
        int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK);
        epoll_ctl(pollers[turn % THREADS], EPOLL_CTL_ADD, fd,
                  &(struct epoll_event){EPOLLIN, {.fd = fd}});
    }
}
