package mcast

import "golang.org/x/sys/unix"

// share keeps a socket to its own membership. By default Linux also delivers
// the group from interfaces on which only other sockets have joined it.
func share(fd, family int) error {
	if family != unix.AF_INET {
		return nil
	}
	return unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
}
