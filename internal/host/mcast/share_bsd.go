//go:build unix && !linux

package mcast

import "golang.org/x/sys/unix"

// share lets other programs bind the port too.
func share(fd, _ int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1) }
