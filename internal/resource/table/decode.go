package table

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	utf8Name    = "UTF-8"
	utf16LEName = "UTF-16LE"
	utf16BEName = "UTF-16BE"
	latin1Name  = "Latin-1"
)

var encodings = map[string]encoding.Encoding{
	utf8Name:    encoding.Nop,
	utf16LEName: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	utf16BEName: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	// What people call Latin-1 comes from Windows, which adds €, – and others.
	latin1Name: charmap.Windows1252,
}

var byteOrderMarks = map[string]string{"\xef\xbb\xbf": utf8Name, "\xff\xfe": utf16LEName, "\xfe\xff": utf16BEName}

// otherFormats are the first bytes of files that people take for tables.
var otherFormats = map[string]string{
	"PK\x03\x04":       "a workbook or a zip archive",
	"\xd0\xcf\x11\xe0": "an Excel workbook",
	"\x1f\x8b":         "compressed with gzip",
	"\xff\xfe\x00\x00": "in UTF-32",
	"\x00\x00\xfe\xff": "in UTF-32",
}

// plainText ends each line in "\n" and drops byte-order marks, which joined
// files have in the middle too. "\r\r\n" is what Python writes on Windows.
var plainText = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\uFEFF", "")

// decode returns data as valid UTF-8. The encoding is detected if name is empty.
func decode(data []byte, name string) (string, error) {
	if name != "" && encodings[name] == nil {
		return "", fmt.Errorf("encoding is %s: use UTF-8, UTF-16LE, UTF-16BE or Latin-1", quote(name))
	}
	for magic, format := range otherFormats {
		if bytes.HasPrefix(data, []byte(magic)) {
			return "", fmt.Errorf("the file is %s: save the table as CSV in UTF-8", format)
		}
	}
	for mark, marked := range byteOrderMarks {
		if !bytes.HasPrefix(data, []byte(mark)) {
			continue
		}
		if name != "" && name != marked {
			return "", fmt.Errorf("the file's byte-order mark says %s, but encoding is %s: remove that field", marked, name)
		}
		name = marked
	}
	if name == "" {
		if name = detectEncoding(data); name == utf8Name {
			data = recodeLatin1Lines(data)
		}
	}
	if (name == utf16LEName || name == utf16BEName) && len(data)%2 != 0 {
		return "", errors.New("the file is UTF-16 but has an odd number of bytes, so it was cut short or edited as other text: save it again")
	}
	decoded, err := encodings[name].NewDecoder().Bytes(data)
	if err != nil {
		return "", fmt.Errorf("the file is not %s: %w", name, err)
	}
	// A card that lost power leaves NULs at the end, and DOS a Ctrl-Z.
	text := strings.TrimRight(plainText.Replace(string(decoded)), "\x00\x1a")
	return text, checkText(text, name)
}

// recodeLatin1Lines takes each line that is not UTF-8 for Latin-1, since files
// that several programs appended to have both. Code pages agree on digits, so a
// wrong guess garbles a name, which shows, and never a number.
func recodeLatin1Lines(data []byte) []byte {
	recoded := make([]byte, 0, len(data))
	for line := range bytes.Lines(data) {
		if utf8.Valid(line) {
			recoded = append(recoded, line...)
			continue
		}
		for _, b := range line {
			recoded = utf8.AppendRune(recoded, charmap.Windows1252.DecodeByte(b))
		}
	}
	return recoded
}

// detectEncoding knows UTF-16 by the zero byte in each of its digits.
func detectEncoding(data []byte) string {
	start := bytes.TrimRight(data[:min(len(data), 4096)], "\x00")
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(start)/8 && zeros[1] > 4*zeros[0]:
		return utf16LEName
	case zeros[0] > len(start)/8 && zeros[0] > 4*zeros[1]:
		return utf16BEName
	}
	return utf8Name
}

func checkText(text, name string) error {
	number := 0
	for line := range strings.Lines(text) {
		number++
		if !utf8.ValidString(line) {
			return lineError(number, "%s is not UTF-8: save the whole file in one encoding, and set encoding to that or leave it out", quote(line))
		}
		if strings.Contains(line, "\x00") {
			return lineError(number, "there is a NUL byte, so the file is damaged or is not %s text: repair the line, or set encoding", name)
		}
	}
	return nil
}
