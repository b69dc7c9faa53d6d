/* Orthanc and dcmqrscp cannot be told which address to bind. Preloaded, this keeps them on 127.0.0.1. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

int bind(int socket, __CONST_SOCKADDR_ARG asked, socklen_t size) {
    struct sockaddr_in address = *asked.__sockaddr_in__;
    if (address.sin_family == AF_INET6) {
        errno = EAFNOSUPPORT;
        return -1;
    }
    if (address.sin_family != AF_INET) return syscall(SYS_bind, socket, asked.__sockaddr__, size);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return syscall(SYS_bind, socket, &address, sizeof address);
}
