# Runs cases on the host's processor. It first prints the 16-bit build of every form. Then it reads cases,
# runs each one's 32-bit build, and prints the case back as the processor left it.
#
# ES, SS and DS start at different places in the case's memory, so small offsets mean the same as in real mode.
# The test defines FORMS, SLOT, MEMORY, SPACING, forms_16 and forms_32.

.macro linux call, first=0, second=0, third=0
    mov eax, \call
    mov ebx, \first
    mov ecx, \second
    mov edx, \third
    int 0x80
.endm
.set EXIT, 1
.set READ, 3
.set WRITE, 4
.set SIGACTION, 67
.set SIGALTSTACK, 186
.set SET_THREAD_AREA, 243
.set SIGFPE, 8
.set SIGSEGV, 11

# Makes a 64 KiB data segment, and keeps its selector at `selector`.
.macro new_segment selector, base
    mov dword ptr [descriptor], -1
    mov dword ptr [descriptor + 4], offset \base
    linux SET_THREAD_AREA, "offset descriptor"
    imul eax, [descriptor], 8
    or eax, 3
    mov [\selector], ax
.endm

.data
case:
registers:      .fill 8, 4          # as pushad leaves them
flags:          .long 0
form:           .long 0
faulted:        .long 0
memory:         .fill MEMORY
.set CASE, . - case

descriptor:     .long 0, 0, 0xffff, 1
on_fault:       .long fault, 0, 0x48000000, 0   # SA_NODEFER and SA_ONSTACK, since it never returns
signal_stack:   .long signal_space, 0, 0x10000
case_es:        .word 0
case_ds:        .word 0
case_stack:     .long 0
case_ss:        .word 0
own_stack:      .long form
own_ss:         .word 0
target:         .long 0
.lcomm signal_space, 0x10000

.text
_start:
    mov [own_ss], ss
    new_segment case_es, memory
    new_segment case_ss, memory+SPACING
    new_segment case_ds, memory+2*SPACING
    linux SIGALTSTACK, "offset signal_stack"
    linux SIGACTION, SIGFPE, "offset on_fault"
    linux SIGACTION, SIGSEGV, "offset on_fault"
    linux WRITE, 1, "offset forms_16", FORMS*SLOT
next:
    linux READ, 0, "offset case", CASE
    cmp eax, CASE
    jne finish
    imul eax, [form], SLOT
    add eax, offset forms_32
    mov [target], eax
    mov eax, [registers + 12]
    mov [case_stack], eax
    mov esp, offset registers
    popad
    popfd
    lss esp, [case_stack]
    mov es, [case_es]
    mov fs, [case_ss]
    mov gs, [case_es]
    mov ds, [case_ds]
    jmp cs:[target]

# Every form ends by jumping here.
done:
    mov ds, cs:[own_ss]
    mov [case_stack], esp
    lss esp, [own_stack]
    pushfd
    pushad
    mov eax, [case_stack]
    mov [registers + 12], eax
report:
    linux WRITE, 1, "offset case", CASE
    jmp next

fault:
    mov dword ptr [faulted], 1
    jmp report

finish:
    linux EXIT
