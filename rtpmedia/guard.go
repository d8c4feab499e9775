package rtpmedia

import (
	"io"
	"sync"
)

// guard keeps a file or device from being used once it is closed.
type guard struct {
	mutex  sync.Mutex
	use    func(pcm []int16) error
	closer io.Closer
	closed bool
}

func (g *guard) call(pcm []int16) error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.closed {
		return nil
	}
	return g.use(pcm)
}

func (g *guard) close() error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.closed = true
	return g.closer.Close()
}
