package main

import (
	"bytes"
	"context"
	"io"
)

// A sharedInput lets a script's commands follow it from one conference to the
// next. A plain reader, left waiting by the first, would swallow a line meant
// for the second.
type sharedInput struct{ chunks chan []byte }

// until returns a reader of in that ends with ctx. Every call has the same in.
func (s *sharedInput) until(ctx context.Context, in io.Reader) io.Reader {
	if s.chunks == nil {
		s.chunks = make(chan []byte)
		go func() {
			defer close(s.chunks)
			io.Copy(s, in)
		}()
	}
	reader, writer := io.Pipe()
	context.AfterFunc(ctx, func() { writer.Close() })
	go func() {
		defer writer.Close()
		for {
			select {
			case chunk, open := <-s.chunks:
				if _, err := writer.Write(chunk); err != nil || !open {
					return
				}
			case <-ctx.Done():
				return
			}
		}
	}()
	return reader
}

func (s *sharedInput) Write(p []byte) (int, error) {
	s.chunks <- bytes.Clone(p)
	return len(p), nil
}
