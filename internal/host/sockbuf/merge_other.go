//go:build !linux

package sockbuf

// These systems cannot deal one sender's datagrams among sockets, and by default
// allow one socket several megabytes.
type merger struct{}

func (*Port) widen(int)          {}
func (*merger) run(func([]byte)) {}
func (*merger) close()           {}
