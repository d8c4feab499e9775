package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/zaf/g711"
)

// The format tags that can be read.
const (
	tagInteger    = 1
	tagFloat      = 3
	tagALaw       = 6
	tagULaw       = 7
	tagExtensible = 0xfffe // the true tag opens the subformat
)

// A program that cannot seek back leaves one of these as the size of the data.
const (
	unknownSize    = 0xffffffff
	soxUnknownSize = 0x7ffff000 // less a part of a frame
)

const (
	riffHeader  = 12 // bytes
	chunkHeader = 8

	// These bound the work and the memory that a damaged header can cause.
	maxChunks   = 1000
	maxChannels = 64
	minRate     = 1000
	maxRate     = 768000
)

// A header says where a file's samples are and how to read them.
type header struct {
	rate, channels int
	width          int                  // bytes in a sample of one channel
	sample         func([]byte) float64 // on the scale of 16 bits
	start, size    int64                // of the data, in bytes
}

func (h header) frameBytes() int { return h.width * h.channels }

func readHeader(file io.ReaderAt, fileSize int64) (header, error) {
	var h header
	var riff [riffHeader]byte
	if _, err := file.ReadAt(riff[:], 0); err != nil && err != io.EOF {
		return h, err
	}
	var order binary.ByteOrder
	switch string(riff[:4]) + string(riff[8:]) {
	case "RIFFWAVE", "RF64WAVE":
		order = binary.LittleEndian
	case "RIFXWAVE":
		order = binary.BigEndian
	default:
		return h, errors.New("it is not a WAV file")
	}
	finished := int64(order.Uint32(riff[4:]))+chunkHeader == fileSize

	var wideSize int64 // the size of the data in an RF64 file
	offset := int64(riffHeader)
	for chunks := 0; h.sample == nil || h.start == 0; chunks++ {
		var chunk [chunkHeader + 26]byte // up to the tag in an extensible format chunk
		n, err := file.ReadAt(chunk[:], offset)
		if err != nil && err != io.EOF {
			return h, err
		}
		if n < chunkHeader || chunks == maxChunks {
			return h, errors.New("its header is damaged or cut short")
		}
		offset += chunkHeader
		size := int64(order.Uint32(chunk[4:]))
		body := chunk[chunkHeader:min(int64(n), chunkHeader+size)]
		switch string(chunk[:4]) {
		case "fmt ":
			if err := h.readFormat(body, order); err != nil {
				return h, err
			}
		case "ds64":
			if len(body) >= 16 {
				wideSize = int64(order.Uint64(body[8:]))
			}
		case "data":
			if size == unknownSize && wideSize > 0 {
				size = wideSize
			} else if isPlaceholder(size) && (!finished || size != 0) {
				size = fileSize
			}
			size = min(size, fileSize-offset)
			h.start, h.size = offset, size
		}
		offset += size + size%2
	}
	if h.size -= h.size % int64(h.frameBytes()); h.size <= 0 {
		return h, errors.New("it holds no sound")
	}
	return h, nil
}

// isPlaceholder reports whether a size of data may only mean "to the end of the file".
func isPlaceholder(size int64) bool {
	const largestFrame = 8 * maxChannels
	return size == 0 || size == unknownSize || soxUnknownSize-largestFrame < size && size <= soxUnknownSize
}

func (h *header) readFormat(body []byte, order binary.ByteOrder) error {
	if len(body) < 16 {
		return errors.New("its format chunk is cut short")
	}
	tag, bits := order.Uint16(body), int(order.Uint16(body[14:]))
	if tag == tagExtensible && len(body) >= 26 {
		tag = order.Uint16(body[24:])
	}
	h.channels, h.rate, h.width = int(order.Uint16(body[2:])), int(order.Uint32(body[4:])), (bits+7)/8
	h.sample = sampleReader(tag, h.width, order)
	switch {
	case h.sample == nil:
		return fmt.Errorf("its encoding (tag %#x, %d bits) is not PCM, float, A-law or µ-law", tag, bits)
	case h.channels < 1 || h.channels > maxChannels:
		return fmt.Errorf("it has %d channels, not 1 to %d", h.channels, maxChannels)
	case h.rate < minRate || h.rate > maxRate:
		return fmt.Errorf("its rate is %d Hz, not %d to %d", h.rate, minRate, maxRate)
	}
	return nil
}

// sampleReader returns nil for an encoding that it does not know.
func sampleReader(tag uint16, width int, order binary.ByteOrder) func([]byte) float64 {
	const fullScale = 1 << 15
	switch {
	case tag == tagInteger && width == 1:
		return func(b []byte) float64 { return (float64(b[0]) - 128) * 256 }
	case tag == tagInteger && 2 <= width && width <= 4:
		top := 0 // where the 16 bits that matter are
		if order == binary.LittleEndian {
			top = width - 2
		}
		return func(b []byte) float64 { return float64(int16(order.Uint16(b[top:]))) }
	case tag == tagFloat && width == 4:
		return func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) * fullScale }
	case tag == tagFloat && width == 8:
		return func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) * fullScale }
	case tag == tagALaw && width == 1:
		return func(b []byte) float64 { return float64(g711.DecodeAlawFrame(b[0])) }
	case tag == tagULaw && width == 1:
		return func(b []byte) float64 { return float64(g711.DecodeUlawFrame(b[0])) }
	}
	return nil
}
