// Package jsonlines drives a conference with one JSON object a line: commands
// in, events out. docs/reference/json.md is the reference.
package jsonlines

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/member"
)

const (
	// maxLine, in bytes, holds the longest text with every byte escaped.
	maxLine = 64 << 10
	// A script may pipe in its commands at once, so they wait for the member to
	// be ready, but no longer than readyWait.
	readyWait = 5 * time.Second
)

// Serve carries out the commands on in and writes events to out, until the
// conference ends or out fails. The end of in does not end it.
func Serve(client conference.Client, in io.Reader, out io.Writer) error {
	lines, done := make(chan line), make(chan struct{})
	defer close(done)
	go func() {
		for line := range readLines(in) {
			select {
			case lines <- line:
			case <-done:
				return
			}
		}
	}()
	var commands <-chan line
	impatient := time.After(readyWait)
	var pending member.Event
	for {
		var event member.Event
		if pending != nil && len(client.Events()) == 0 {
			event, pending = pending, nil // after the events that led up to it
		} else {
			accepting := commands
			if pending != nil {
				accepting = nil
			}
			select {
			case line := <-accepting:
				pending = execute(client, line)
				continue
			case <-impatient:
				commands = lines
				continue
			case next, open := <-client.Events():
				if !open {
					return nil
				}
				event = next
			}
		}
		if _, ready := event.(member.Ready); ready {
			commands = lines
		}
		if err := write(out, event); err != nil {
			return fmt.Errorf("writing events: %w", err)
		}
	}
}

// A line is one of the input's, or the reason why it could not be read.
type line struct {
	text []byte
	err  error
}

var errLongLine = fmt.Errorf("the line is longer than %d bytes", maxLine)

// readLines yields the lines that are not blank, and skips over long ones.
func readLines(in io.Reader) iter.Seq[line] {
	return func(yield func(line) bool) {
		// Shells on Windows write UTF-16, or UTF-8 with a byte-order mark.
		reader := bufio.NewReaderSize(transform.NewReader(in, unicode.BOMOverride(transform.Nop)), maxLine)
		for {
			text, err := reader.ReadSlice('\n')
			next := line{text: bytes.Clone(bytes.TrimSpace(text))}
			for errors.Is(err, bufio.ErrBufferFull) {
				next = line{err: errLongLine}
				_, err = reader.ReadSlice('\n')
			}
			if (len(next.text) > 0 || next.err != nil) && !yield(next) || err != nil {
				return
			}
		}
	}
}

// execute carries out one line. It returns the answer, if there is one.
func execute(client conference.Client, l line) member.Event {
	if l.err != nil {
		return failure{l.err.Error()}
	}
	command, err := parse(l.text)
	if err == nil && command == nil {
		return statusOf(client.Snapshot())
	}
	if err == nil {
		err = client.Do(command)
	}
	if err != nil {
		return failure{err.Error()}
	}
	return nil
}

func write(out io.Writer, event member.Event) error {
	line, err := tagged("event", event.Kind(), event)
	if err == nil {
		_, err = out.Write(append(line, '\n'))
	}
	return err
}

// tagged returns a struct as a JSON object, with one more field in front.
func tagged[T any](field, name string, object T) ([]byte, error) {
	fields, err := json.Marshal(object)
	if err != nil {
		return nil, err
	}
	separator := ","
	if string(fields) == "{}" {
		separator = ""
	}
	return fmt.Appendf(nil, "{%q:%q%s%s", field, name, separator, fields[1:]), nil
}
