# A PnP BIOS for real mode (Plug and Play BIOS Specification 1.0A, sections 4.4 to 4.8).
# The names in braces, and the tables that they lead to, are explained in sample_firmware.rs.

# The stack frame, from BP.
.set .Lsaved_ax, 18
.set .Lfunction, 26
.set .Larguments, 28

# A node's record.
.set .Lnode_handle, 0
.set .Lnode_next, 1
.set .Lnode_block, 2

# A trap.
.set .Ltrap_function, 0
.set .Ltrap_handle, 1
.set .Ltrap_action, 2
.set .Ltrap_word, 3
.set .Ltrap_size, 5

.set .Lno_handle, 0xff

# The entry point. Everything but AX is preserved.
    pushfw
    pushaw
    pushw %ds
    pushw %es
    movw %sp, %bp
    cld
    callw .Lfind_node
    callw .Lfind_trap
    movw %cs:.Ltrap_word(%si), %ax
    cmpb ${do_return}, %cs:.Ltrap_action(%si)
    je 2f
    pushw %si
    callw .Lserve
    popw %si
    pushw %ax
    callw .Lspring_trap
    popw %ax
2:  movw %ax, .Lsaved_ax(%bp)
    popw %es
    popw %ds
    popaw
    popfw
    lretw

# Gives the record of the node that the call is about in BX, and its handle, or FFh, in DL.
.Lfind_node:
    movb $.Lno_handle, %dl
    movb .Larguments(%bp), %al
    cmpw $0x02, .Lfunction(%bp)
    je 2f
    cmpw $0x01, .Lfunction(%bp)
    jne 4f
    lesw .Larguments(%bp), %di
    movb %es:(%di), %al
2:  movw %cs:{nodes}, %bx
3:  movb %cs:.Lnode_handle(%bx), %dl
    testb %al, %al                      # handle 0 means the first node
    jz 4f
    cmpb %al, %dl
    je 4f
    cmpb $.Lno_handle, %dl
    je 4f
    addw %cs:.Lnode_block(%bx), %bx
    addw $.Lnode_block + 2, %bx
    jmp 3b
4:  retw

# Gives in SI the first trap for this function and the handle in DL, or else the end of the traps.
.Lfind_trap:
    movw %cs:{traps}, %si
    movb .Lfunction(%bp), %al
2:  cmpb ${do_end}, %cs:.Ltrap_action(%si)
    je 4f
    cmpb %al, %cs:.Ltrap_function(%si)
    jne 3f
    cmpb $.Lno_handle, %cs:.Ltrap_handle(%si)
    je 4f
    cmpb %dl, %cs:.Ltrap_handle(%si)
    je 4f
3:  addw $.Ltrap_size, %si
    jmp 2b
4:  retw

# Does what the trap at SI says.
.Lspring_trap:
    movb %cs:.Ltrap_action(%si), %cl
    movw %cs:.Ltrap_word(%si), %dx
2:  cmpb ${do_loop}, %cl
    je 2b
    cmpb ${do_read_port}, %cl
    jne 2f
    inb %dx, %al
2:  cmpb ${do_write_port}, %cl
    jne 2f
    outb %al, %dx
2:  cmpb ${do_fault}, %cl
    jne 2f
    xorb %ch, %ch
    divb %ch
2:  cmpb ${do_halt}, %cl
    jne 2f
    hlt
2:  cmpb ${do_interrupt}, %cl
    jne 2f
    int $0x15
2:  cmpb ${do_mode_switch}, %cl
    jne 2f
    movl %cr0, %eax
    orb $1, %al
    movl %eax, %cr0
2:  retw

# Runs the function, and gives its return code in AX. Each takes DS from its last argument.
.Lserve:
    movw .Lfunction(%bp), %ax
    cmpw $0x00, %ax
    je .Lcount_nodes
    cmpw $0x01, %ax
    je .Lget_node
    cmpw $0x02, %ax
    je .Lset_node
    cmpw $0x0b, %ax
    je .Lget_apm_table
    movw ${static_resources}, %bx
    cmpw $0x0a, %ax
    je .Lget_block
    movw ${isa_configuration}, %bx
    cmpw $0x40, %ax
    je .Lget_block
    movw $0x82, %ax                     # FUNCTION_NOT_SUPPORTED
    retw

# 00h (count *, size *)
.Lcount_nodes:
    movw .Larguments + 8(%bp), %ds
    lesw .Larguments(%bp), %di
    movb {node_count}, %al
    stosb
    lesw .Larguments + 4(%bp), %di
    movw {largest_node}, %ax
    stosw
    jmp .Lsuccess

# 01h (handle *, node *, control)
.Lget_node:
    movw .Larguments + 10(%bp), %ds
    movw .Larguments + 8(%bp), %ax
    callw .Lcheck_node_call
    jnz 2f
    lesw .Larguments(%bp), %di
    movb .Lnode_next(%bx), %al
    stosb
    leaw .Lnode_block(%bx), %si
    lesw .Larguments + 4(%bp), %di
    jmp .Lcopy_block
2:  retw

# 02h (handle, node *, control). Like real firmware, it takes whatever it is given.
.Lset_node:
    movw .Larguments + 8(%bp), %ds
    movw .Larguments + 6(%bp), %ax
    callw .Lcheck_node_call
    jnz 3f
    movw .Lnode_block(%bx), %cx
    cmpw {set_limit}, %cx
    jbe 2f
    movw {set_limit}, %cx
2:  pushw %ds
    popw %es
    leaw .Lnode_block + 2(%bx), %di
    ldsw .Larguments + 2(%bp), %si
    rep movsb
3:  retw

# Turns the control word in AX and the handle in DL into a return code, and sets ZF if that is success.
# There is no storage for the next boot, so only "now" is a valid control word.
.Lcheck_node_call:
    cmpw $1, %ax
    movw $0x84, %ax                     # BAD_PARAMETER
    jne 2f
    cmpb $.Lno_handle, %dl
    jne .Lsuccess
    movw $0x83, %ax                     # INVALID_HANDLE
2:  testw %ax, %ax
    retw

# 0Bh (size *, table *)
.Lget_apm_table:
    movw .Larguments + 8(%bp), %ds
    movw {apm_table}, %si
    movw (%si), %cx
    lesw .Larguments(%bp), %di
    cmpw %cx, %es:(%di)
    jae 2f
    movw %cx, %es:(%di)
    movw $0x8c, %ax                     # BUFFER_TOO_SMALL
    retw
2:  cmpw $0, {apm_writes_size}
    je 2f
    movw %cx, %es:(%di)
2:  cmpw $0, {apm_writes_table}
    je .Lsuccess
    lesw .Larguments + 4(%bp), %di
    jmp .Lcopy_block

# 0Ah and 40h (buffer *), with the parameter that leads to the block at BX.
.Lget_block:
    movw .Larguments + 4(%bp), %ds
    movw (%bx), %si
    lesw .Larguments(%bp), %di

# Copies the block at DS:SI to ES:DI.
.Lcopy_block:
    lodsw
    movw %ax, %cx
    rep movsb
.Lsuccess:
    xorw %ax, %ax
    retw
