package oracle

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"
)

// scanner walks text that is known to be valid JSON. Unmarshal would hide a
// repeated key, take null for false, and cost more than simulating the tuple.
// After its first error a scanner gives only zero values.
type scanner struct {
	rest string
	err  error
}

func (s *scanner) fail(rule Rule, format string, args ...any) {
	if s.err == nil {
		s.err, s.rest = rule.broken(format, args...), ""
	}
}

// peek returns the first byte of the next token. In valid JSON, commas and
// colons say no more than spaces do.
func (s *scanner) peek() byte {
	for ; s.rest != ""; s.rest = s.rest[1:] {
		if b := s.rest[0]; b > ' ' && b != ',' && b != ':' {
			return b
		}
	}
	return 0
}

// token takes a bracket, a string with its quotes, a number or a word.
func (s *scanner) token() string {
	end := 1
	switch s.peek() {
	case 0:
		return ""
	case '{', '}', '[', ']':
	case '"':
		for ; s.rest[end] != '"'; end++ {
			if s.rest[end] == '\\' {
				end++
			}
		}
		end++
	default:
		for end < len(s.rest) && s.rest[end] > ' ' && s.rest[end] != ',' && s.rest[end] != '}' && s.rest[end] != ']' {
			end++
		}
	}
	token := s.rest[:end]
	s.rest = s.rest[end:]
	return token
}

// keys yields the keys of an object. The caller must take each one's value.
func (s *scanner) keys(yield func(string) bool) {
	if token := s.token(); token != "{" {
		s.fail(Form, "%s is not an object", token)
	}
	for s.peek() == '"' {
		if !yield(s.text()) {
			return
		}
	}
	s.token()
}

// skip takes a value of any type.
func (s *scanner) skip() {
	for depth := 0; ; {
		switch s.token() {
		case "{", "[":
			depth++
		case "}", "]":
			depth--
		}
		if depth == 0 {
			return
		}
	}
}

// null takes the next value if it is null.
func (s *scanner) null() bool { return s.peek() == 'n' && s.token() == "null" }

func (s *scanner) text() string {
	token := s.token()
	if strings.HasPrefix(token, `"`) && !strings.Contains(token, `\`) {
		return token[1 : len(token)-1]
	}
	var text string
	if token == "null" || json.Unmarshal([]byte(token), &text) != nil {
		s.fail(Form, "%s is not a string", token)
	}
	return text
}

func (s *scanner) boolean() bool {
	token := s.token()
	if token != "true" && token != "false" {
		s.fail(Form, "%s is neither true nor false", token)
	}
	return token == "true"
}

func (s *scanner) count() uint64 {
	n, err := strconv.ParseUint(s.token(), 10, 64)
	if err != nil || n == 0 {
		s.fail(Form, "a count is not a whole number from 1")
	}
	return n
}

func (s *scanner) number() float64 {
	n, err := strconv.ParseFloat(s.token(), 64)
	if err != nil {
		s.fail(Form, "%v", err)
	}
	return n
}

func (s *scanner) secondsOrNull() Seconds {
	if s.null() {
		return Seconds{}
	}
	token := s.token()
	seconds, ok := parseSeconds(token)
	if !ok {
		s.fail(Form, "%s is not a length of time", token)
	}
	return seconds
}

func (s *scanner) timeOrNull() time.Time {
	if s.null() {
		return time.Time{}
	}
	t, err := time.Parse(time.RFC3339Nano, s.text())
	if err != nil {
		s.fail(Form, "%v", err)
	}
	return t
}
