package mcast

import (
	"os"

	"golang.org/x/sys/unix"
)

// networkNews returns a function that waits until an interface or an address
// may have changed, and one that ends all waiting. If the kernel will not tell,
// the first returns at once.
func networkNews() (wait, cancel func()) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return func() {}, func() {}
	}
	news := os.NewFile(uintptr(fd), "netlink")
	const topics = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR
	if unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: topics}) != nil {
		news.Close()
	}
	raw, _ := news.SyscallConn() // fails only for a nil file

	// What the messages say does not matter, and an overflow is news too.
	drain := func(fd uintptr) (heard bool) {
		for {
			if _, err := unix.Read(int(fd), make([]byte, 1)); err != nil {
				return heard || err != unix.EAGAIN
			}
			heard = true
		}
	}
	return func() { raw.Read(drain) }, func() { news.Close() }
}
