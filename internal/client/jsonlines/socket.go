package jsonlines

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/ctconf/ct/internal/conference"
)

// patience bounds each exchange, so that a stuck peer holds nothing up.
const patience = 5 * time.Second

const acceptPause = 100 * time.Millisecond

// socketName is short, because a socket's path is limited to about 100 bytes.
func socketName(name string, bus int) string {
	return fmt.Sprintf("%d-%.4x.sock", bus, sha256.Sum256([]byte(name)))
}

// accepted answers a command that has no answer of its own.
type accepted struct{}

func (accepted) Kind() string   { return "ok" }
func (accepted) String() string { return "" }

// Listen takes commands on a socket in dir, which only this user may enter.
// Each connection carries one command and its answer. stop waits for those
// under way.
func Listen(client conference.Client, dir, name string, bus int) (stop func(), err error) {
	if err := errors.Join(os.MkdirAll(dir, 0o700), os.Chmod(dir, 0o700)); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, socketName(name, bus))
	os.Remove(path) // the bus is this member's now, so any socket there is a dead one's
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if err != nil { // such as a lack of file descriptors, which passes
				time.Sleep(acceptPause)
				continue
			}
			serving.Go(func() { serveOne(client, conn) })
		}
	})
	return func() {
		listener.Close()
		serving.Wait()
	}, nil
}

func serveOne(client conference.Client, conn net.Conn) {
	defer conn.Close()
	conn.SetDeadline(time.Now().Add(patience))
	for line := range readLines(conn) {
		answer := execute(client, line)
		if answer == nil {
			answer = accepted{}
		}
		write(conn, answer)
		break
	}
}
