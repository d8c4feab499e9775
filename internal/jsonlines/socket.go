package jsonlines

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ctconf/ct/internal/conference"
)

// patience bounds each exchange, so that a stuck peer holds nothing up.
const patience = 5 * time.Second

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
			if err != nil {
				return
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

// Running returns the sockets in dir on which a member listens, by bus number.
// An empty name matches any member.
func Running(dir, name string) map[int]string {
	sockets := map[int]string{}
	entries, _ := os.ReadDir(dir) // no folder, no members
	for _, entry := range entries {
		number, _, _ := strings.Cut(entry.Name(), "-")
		bus, err := strconv.Atoi(number)
		if err != nil || filepath.Ext(entry.Name()) != ".sock" || name != "" && entry.Name() != socketName(name, bus) {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		if conn, err := net.DialTimeout("unix", path, patience); err == nil {
			conn.Close()
			sockets[bus] = path
		}
	}
	return sockets
}

// Send gives a command to the member on a socket. It returns the answer, which
// is empty unless the command was a question.
func Send(socket string, command []byte) ([]byte, error) {
	conn, err := net.DialTimeout("unix", socket, patience)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	conn.SetDeadline(time.Now().Add(patience))
	if _, err := fmt.Fprintf(conn, "%s\n", command); err != nil {
		return nil, err
	}
	var answer struct{ Event, Message string }
	text, err := io.ReadAll(conn)
	if err == nil {
		err = json.Unmarshal(text, &answer)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("the member did not answer: %w", err)
	case answer.Event == failure{}.Kind():
		return nil, errors.New(answer.Message)
	case answer.Event == accepted{}.Kind():
		return nil, nil
	}
	return text, nil
}
